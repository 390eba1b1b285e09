// ipywidgets names neither its slider handles nor its fold-outs for screen readers or the keyboard.

function nameField(field) {
  const own = field.querySelector(":scope > .mte-label .widget-html-content");
  const words = [...(own?.childNodes ?? [])].filter((node) => !node.matches?.(".mte-tip"));
  const group = field.closest(".mte-group")?.querySelector(".mte-group-name")?.textContent.trim();
  const label = words.map((node) => node.textContent).join("");
  if (!label) return;
  const name = group ? `${group}: ${label}` : label;
  for (const input of field.querySelectorAll("input, select, textarea, [role=slider]")) {
    input.setAttribute("aria-label", name);
  }
  const pin = field.closest(".mte-pinned")?.querySelector("input[type=checkbox]");
  pin?.setAttribute("aria-label", `Pin ${name}`);
}

function nameFoldout(header) {
  header.tabIndex = 0;
  header.role = "button";
  header.ariaExpanded = String(header.matches(".jupyter-widget-Collapse-open > *"));
  header.onclick = () => setTimeout(() => nameFoldout(header));
  header.onkeydown = (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    event.stopPropagation();
    header.click();
  };
}

function nameAll(root) {
  root.querySelectorAll(".mte-field").forEach(nameField);
  root.querySelectorAll(".mte-foldout .jupyter-widget-Collapse-header").forEach(nameFoldout);
}

/** A handle counts stops; the box beside it has the value in words. */
function speakValue({ target }) {
  if (target.role !== "slider") return;
  const box = target.closest(".mte-slider")?.querySelector("input[type=text]");
  if (box) setTimeout(() => (target.ariaValueText = box.value), 200);
}

/** Slide a help tip sideways, so that it stays inside the widget. */
function keepTipInside({ target, currentTarget }) {
  const tip = target.matches(".mte-tip") && target.firstElementChild;
  if (!tip) return;
  const [frame, at] = [currentTarget.getBoundingClientRect(), target.getBoundingClientRect().left];
  const left = Math.max(frame.left, Math.min(at - 60, frame.right - tip.offsetWidth));
  tip.style.left = `${left - at}px`;
}

/** The second click of a double click would act on whatever has taken the first one's place. */
function clickOnce(event) {
  if (event.detail > 1 && event.target.closest(".mte-once")) event.stopPropagation();
}

function render({ el }) {
  const isControl = (node) =>
    node.nodeType === Node.ELEMENT_NODE && node.matches(".lm-Widget, .jupyter-widgets, .noUi-base");
  let timer;
  const observer = new MutationObserver((changes) => {
    if (!changes.some((change) => [...change.addedNodes].some(isControl))) return;
    clearTimeout(timer);
    timer = setTimeout(() => nameAll(el.parentElement ?? el), 30);
  });
  const start = () => {
    const root = el.parentElement;
    if (!root?.isConnected) {
      timer = setTimeout(start, 100);
    } else if (!root.parentElement.closest(".mte")) {
      // The outermost of our widgets looks after all those inside it.
      observer.observe(root, { childList: true, subtree: true });
      root.addEventListener("focusin", speakValue);
      root.addEventListener("focusin", keepTipInside);
      root.addEventListener("mouseover", keepTipInside);
      root.addEventListener("click", clickOnce, { capture: true });
      root.addEventListener("keyup", speakValue);
      nameAll(root);
    }
  };
  start();
  return () => {
    clearTimeout(timer);
    observer.disconnect();
  };
}

export default lateSafe({ render });
