// The table as it was read. Users' text goes in through textContent and value, never as HTML.

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function build(model, table) {
  const heads = table.columns.map((column) => {
    const options = table.roles.map(([value, label]) => element("option", { value }, label));
    const menu = element("select", { ariaLabel: `Meaning of ${column.name}` }, ...options);
    menu.onchange = () => model.send({ column: column.index, role: menu.value });
    return element("th", { scope: "col" }, element("div", { title: column.name }, column.name), menu);
  });
  const rows = table.rows.map((row) => {
    const entries = table.columns.map((column) => {
      const ariaLabel = `${row.name}, ${column.name}`;
      const input = element("input", { type: "text", size: 1, spellcheck: false, ariaLabel });
      const send = () => {
        if (input.value === input.dataset.shown) return;
        model.send({ row: row.number, column: column.index, text: input.value });
      };
      input.onchange = send;
      // A notebook cancels Enter, and with it the change event.
      input.onkeydown = (event) => event.key === "Enter" && send();
      const cell = element("td", {}, input);
      cell.dataset.label = column.name;
      return cell;
    });
    return element("tr", {}, element("th", { scope: "row" }, String(row.number)), ...entries);
  });
  const header = element("tr", {}, element("td"), ...heads);
  return element("table", {}, element("thead", {}, header), element("tbody", {}, ...rows));
}

function fill(grid, table) {
  const marked = (places, row, column) => places.some(([r, c]) => r === row && c === column);
  grid.querySelectorAll("select").forEach((menu, i) => {
    menu.value = table.columns[i].role;
    menu.title = menu.selectedOptions[0]?.textContent ?? "";
  });
  table.rows.forEach((row, r) => {
    const line = grid.tBodies[0].rows[r];
    line.classList.toggle("mte-skipped", row.skipped);
    line.querySelectorAll("input").forEach((input, c) => {
      const { index, role } = table.columns[c];
      // An answer to the last edit must not wipe the entry that is being typed now.
      if (input.dataset.shown !== row.entries[c] || input !== document.activeElement) {
        input.value = input.dataset.shown = row.entries[c];
      }
      input.readOnly = table.locked;
      input.ariaInvalid = String(marked([table.fault], row.number, index));
      input.classList.toggle("mte-edited", marked(table.edited, row.number, index));
      input.classList.toggle("mte-unused", !role);
    });
  });
}

function render({ model, el }) {
  const frame = element("div", { className: "mte-editor" });
  const more = element("p", { className: "mte-note" });
  el.append(frame, more);
  // The editor's keys, such as Enter and the arrows, are not the notebook's.
  frame.dataset.lmSuppressShortcuts = "true";
  let shape = "";
  const draw = () => {
    const table = model.get("table");
    const { columns = [], rows = [] } = table;
    const next = JSON.stringify([columns.map((c) => [c.index, c.name]), rows.map((r) => r.name)]);
    // Keeping the elements keeps the keyboard's focus.
    if (next !== shape) frame.replaceChildren(...(columns.length ? [build(model, table)] : []));
    shape = next;
    if (columns.length) fill(frame.firstChild, table);
    more.textContent = table.more ?? "";
  };
  model.on("change:table", draw);
  draw();
}

export default lateSafe({ render });
