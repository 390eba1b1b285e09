/** A panel: a kernel's view, or else what stands in its way and what to do about it. */

import { Panel, Widget } from '@lumino/widgets';

import { KernelSession, State } from './kernel';
import { INSTALL_COMMAND } from './link';
import { Command } from './names';

interface INotice {
  title: string;
  /** Paragraphs, and commands to copy. */
  body: (string | { code: string })[];
  /** Each button's command, by its label. */
  buttons?: Record<string, string>;
}

type Obstacle = Exclude<State, { kind: 'ready' }>;

function explain(state: Obstacle, noun: string): INotice {
  switch (state.kind) {
    case 'starting':
      return { title: noun === 'study' ? 'Starting the workbench…' : `Opening the ${noun}…`, body: [] };
    case 'stopped':
      return {
        title: 'The kernel has stopped',
        body: ['Your work is kept in this tab, unsaved changes included, and can still be saved.'],
        buttons: { 'Start the kernel': Command.restart, 'Choose a kernel': Command.changeKernel }
      };
    case 'missing':
      return {
        title: 'This kernel cannot load mte-widgets',
        body: [
          'Choose a kernel that has it, or install your copy of the project into the Python ' +
            'that this kernel runs:',
          { code: INSTALL_COMMAND },
          `The kernel said: ${state.reason}`
        ],
        buttons: { 'Try again': Command.restart, 'Choose a kernel': Command.changeKernel }
      };
    case 'refused':
      return {
        title: `This ${noun} cannot be opened`,
        body: [state.reason, 'To see its text, right-click the file and choose Open With, Editor.']
      };
  }
}

/** Remove a view now and free it later: widgets throw if they are freed while still drawing. */
function retire(view: Widget): void {
  view.parent = null;
  setTimeout(() => view.dispose(), 30_000);
}

export class KernelPanel<S extends KernelSession> extends Panel {
  constructor(
    readonly session: S,
    private readonly _run: (command: string) => void,
    private readonly _noun: string
  ) {
    super();
    this.addClass('mte-Panel');
    this.node.tabIndex = -1;
    this.node.addEventListener('keydown', event => this._onKey(event), { capture: true });
    session.changed.connect(() => void this._show(), this);
    void this._show();
  }

  dispose(): void {
    if (!this.isDisposed) {
      [...this.widgets].forEach(retire);
      super.dispose();
    }
  }

  protected onAfterShow(): void {
    this.session.onShown?.();
  }

  protected onActivateRequest(): void {
    if (!this.node.contains(document.activeElement)) {
      this.node.focus();
    }
  }

  /** Not a key binding, because a widget's text box keeps its keys from JupyterLab. */
  private _onKey(event: KeyboardEvent): void {
    const plain = !event.shiftKey && !event.altKey;
    if ((event.ctrlKey || event.metaKey) && plain && event.key.toLowerCase() === 's') {
      event.preventDefault();
      event.stopPropagation();
      this._run(Command.save);
    }
  }

  private async _show(): Promise<void> {
    const { state } = this.session;
    const child =
      state.kind === 'ready' ? await state.render() : this._notice(explain(state, this._noun));
    if (this.isDisposed || state !== this.session.state) {
      retire(child);
      return;
    }
    // Keep the keyboard in the panel, so that Ctrl+S still reaches it.
    if (this.node.contains(document.activeElement)) {
      this.node.focus();
    }
    [...this.widgets].forEach(retire);
    child.addClass(state.kind === 'ready' ? 'mte-Panel-view' : 'mte-Panel-notice');
    this.addWidget(child);
    this.node.dataset.state = state.kind;
  }

  private _notice({ title, body, buttons = {} }: INotice): Widget {
    const widget = new Widget();
    const add = (tag: string, text: string): HTMLElement => {
      const element = widget.node.appendChild(document.createElement(tag));
      element.textContent = text;
      return element;
    };
    widget.node.setAttribute('role', 'status');
    add('h2', title);
    body.forEach(part => (typeof part === 'string' ? add('p', part) : add('pre', part.code)));
    Object.entries(buttons).forEach(([label, command], index) => {
      const button = add('button', label);
      button.className = `jp-mod-styled ${index ? 'jp-mod-reject' : 'jp-mod-accept'}`;
      button.onclick = () => this._run(command);
    });
    return widget;
  }
}
