// The Upload and Download buttons. Links to files are refused under Voila, so both use messages.

function element(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

/** Send a message and wait for the reply that `matches` it. */
function ask(model, content, buffers, matches) {
  return new Promise((resolve) => {
    const listen = (reply, replyBuffers) => {
      if (!matches(reply)) return;
      model.off("msg:custom", listen);
      resolve([reply, replyBuffers]);
    };
    model.on("msg:custom", listen);
    model.send(content, undefined, buffers);
  });
}

async function upload(model, file) {
  const megabytes = (bytes) => `${Number((bytes / 2 ** 20).toPrecision(3))} MB`;
  if (file.size > model.get("max_bytes")) {
    throw new Error(
      `${file.name} is ${megabytes(file.size)}; the limit here is ` +
        `${megabytes(model.get("max_bytes"))}. Upload a summary, or read the file from Python.`,
    );
  }
  const size = model.get("_piece_bytes");
  for (let offset = 0; offset === 0 || offset < file.size; offset += size) {
    const piece = await file.slice(offset, offset + size).arrayBuffer();
    const content = { name: file.name, offset, last: offset + size >= file.size };
    await ask(model, content, [piece], (reply) => reply.received === offset);
  }
}

async function download(model) {
  // Every view of the widget hears the reply; only the one that was clicked saves it.
  const click = Math.random().toString(36);
  const [reply, buffers] = await ask(model, { click }, [], (reply) => reply.click === click);
  if (!reply.name) return;
  const href = URL.createObjectURL(new Blob(buffers, { type: "application/octet-stream" }));
  element("a", { href, download: reply.name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function render({ model, el }) {
  const button = element("button", { type: "button", className: "mte-button" });
  const message = element("p", { className: "mte-problem", role: "alert" });
  const draw = () => {
    button.textContent = model.get("label");
    button.classList.toggle("mte-primary", model.get("primary"));
    message.textContent = model.get("message");
  };
  const run = async (task) => {
    button.setAttribute("aria-busy", "true");
    try {
      await task();
      draw();
    } catch (error) {
      message.textContent = error.message;
    }
    button.removeAttribute("aria-busy");
  };
  el.classList.add("mte-transfer", `mte-${model.get("_kind")}`);
  el.append(button, message);
  if (model.get("_kind") === "upload") {
    const input = element("input", { type: "file", hidden: true, accept: model.get("accept") });
    input.setAttribute("aria-label", model.get("label"));
    input.onchange = async () => {
      const [file] = input.files;
      if (file) await run(() => upload(model, file));
      input.value = ""; // So that the same file, once corrected, can be chosen again.
    };
    button.onclick = () => input.click();
    el.append(input);
  } else {
    button.onclick = () => run(() => download(model));
  }
  model.on("change:label change:message change:primary", draw);
  draw();
}

export default lateSafe({ render });
