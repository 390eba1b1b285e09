// Goes before each of our scripts. See scripted.py.

/** If the script missed anywidget's deadline, hear the kernel again and ask for what was lost. */
async function recover(model) {
  const manager = model.widget_manager;
  // Only Jupyter's own managers give out whole models, and only they have the deadline.
  if (!manager?.has_model?.(model.get("_id"))) return;
  const whole = await manager.get_model(model.get("_id"));
  try {
    await whole._handle_comm_msg({ content: { data: {} } });
  } catch {
    const plain = Object.getPrototypeOf(Object.getPrototypeOf(whole));
    whole.comm?.on_msg(plain._handle_comm_msg.bind(whole));
    whole.comm?.send({ method: "request_state" });
  }
}

/** A widget's hooks, made safe against loading late. */
function lateSafe({ initialize, render }) {
  return {
    render,
    initialize(context) {
      recover(context.model); // Not awaited: a script that is on time hears nothing until this ends.
      return initialize?.(context);
    },
  };
}

