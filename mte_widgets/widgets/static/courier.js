// Hands each of a chart's marks its new data, all before the next paint. See courier.py.

/** A function that takes the next array, of a given shape, out of a message's buffer. */
function reader({ buffer, byteOffset, byteLength }) {
  const numbers = new Float64Array(buffer.slice(byteOffset, byteOffset + byteLength));
  let at = 0;
  const take = ([length = 1, ...rest]) =>
    rest.length ? Array.from({ length }, () => take(rest)) : numbers.slice(at, (at += length));
  return take;
}

function initialize({ model }) {
  const manager = model.widget_manager;
  // Only Jupyter's own managers give out whole models.
  if (typeof manager?.has_model !== "function") return;
  model.on("msg:custom", async (marks, buffers) => {
    const take = reader(buffers[0]);
    for (const [id, shapes] of marks) {
      const state = Object.entries(shapes).map(([name, shape]) => [name, take(shape)]);
      if (manager.has_model(id)) (await manager.get_model(id)).set_state(Object.fromEntries(state));
    }
  });
}

function render({ model }) {
  if (typeof model.widget_manager?.has_model === "function") model.send({});
}

export default lateSafe({ initialize, render });
