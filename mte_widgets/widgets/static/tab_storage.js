// Keeps the app's study in the browser's storage for this tab, and says when the server is gone.

const KEY = `mte-widgets study at ${location.pathname}`;
const NOT_KEPT = "This browser cannot keep the study, so a reload would lose it. Download it first.";
const OFFLINE =
  "The page has lost its connection, so the figures do not follow your entries. If it does not " +
  "come back, reload the page.";

function stored() {
  try {
    return JSON.parse(sessionStorage.getItem(KEY)) ?? {};
  } catch {
    return {};
  }
}

function store(kept) {
  try {
    sessionStorage.removeItem(KEY); // An older study must not come back in this one's place.
    sessionStorage.setItem(KEY, JSON.stringify(kept));
    return true;
  } catch {
    return false;
  }
}

function render({ model, el }) {
  const message = Object.assign(document.createElement("p"), { className: "mte-problem", role: "alert" });
  const kernel = model.widget_manager?.kernel;
  let isKept = true;
  const draw = () => {
    const offline = kernel && kernel.connectionStatus !== "connected";
    message.textContent = [offline && OFFLINE, !isKept && NOT_KEPT].filter(Boolean).join(" ");
  };
  el.classList.add("mte-storage");
  el.append(message);
  model.on("change:kept", () => {
    isKept = store(model.get("kept"));
    draw();
  });
  kernel?.connectionStatusChanged.connect(draw);
  model.send(stored());
}

export default lateSafe({ render });
