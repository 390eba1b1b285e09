// A chart's title and legend, and the values under the pointer, which the kernel words.

function render({ model, el }) {
  const part = (className) => Object.assign(document.createElement("div"), { className });
  const [legend, readout, hair] = ["mte-legend", "mte-readout", "mte-hair"].map(part);
  const draw = () => (legend.innerHTML = model.get("html"));
  el.append(legend, readout, hair);
  readout.role = "status";
  model.on("change:html", draw);
  draw();

  let at = null; // Where the pointer is, as a fraction of the plot's width.
  let asked = null;
  const plot = () => el.parentElement?.querySelector(".plotarea_background");
  const ask = () => {
    if (asked === null && at !== null) model.send({ at: (asked = at) });
  };
  const point = (fraction) => {
    at = fraction;
    if (at !== null) return ask();
    asked = null;
    readout.style.display = hair.style.display = "none";
  };
  model.on("msg:custom", (reply) => {
    if (reply.at !== asked || at === null) return;
    const area = plot().getBoundingClientRect();
    const frame = el.parentElement.getBoundingClientRect();
    const [x, top] = [area.left - frame.left + reply.at * area.width, area.top - frame.top];
    const display = reply.html ? "block" : "none";
    readout.innerHTML = reply.html;
    Object.assign(hair.style, { display, left: `${x}px`, top: `${top}px` });
    hair.style.height = `${area.height}px`;
    Object.assign(readout.style, { display, top: `${top + 6}px` });
    const left = reply.at > 0.5 ? x - readout.offsetWidth - 12 : x + 12;
    readout.style.left = `${Math.max(0, Math.min(left, frame.width - readout.offsetWidth))}px`;
    asked = null;
    if (at !== reply.at) ask();
  });

  const stop = new AbortController();
  const listen = (name, handler) =>
    document.addEventListener(name, handler, { signal: stop.signal, capture: true, passive: true });
  listen("pointermove", (event) => {
    const over = !event.buttons && el.parentElement?.contains(event.target);
    const area = over && plot()?.getBoundingClientRect();
    const fraction = area && (event.clientX - area.left) / area.width;
    const inside = area && fraction >= 0 && fraction <= 1 && event.clientY >= area.top;
    if (inside || at !== null) point(inside ? fraction : null);
  });
  // From the keyboard, the arrow keys step along the chart.
  legend.tabIndex = 0;
  legend.role = "group";
  legend.ariaDescription = "Use the left and right arrow keys to read the chart's values.";
  legend.onblur = () => point(null);
  legend.onkeydown = (event) => {
    const step = { ArrowLeft: -0.05, ArrowRight: 0.05 }[event.key];
    if (step && plot()) point(Math.min(1, Math.max(0, (at ?? 0.5 - step) + step)));
  };
  return () => stop.abort();
}

export default lateSafe({ render });
