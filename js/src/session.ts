/**
 * Keeps a study's document and its kernel in step.
 *
 * The document holds the work. The kernel sends it the study's text after each edit, so a new
 * kernel can always be given everything that the last one had.
 */

import { PathExt } from '@jupyterlab/coreutils';
import { DocumentRegistry } from '@jupyterlab/docregistry';
import { IRenderMimeRegistry } from '@jupyterlab/rendermime';
import { Kernel, KernelMessage, Session } from '@jupyterlab/services';
import { PromiseDelegate } from '@lumino/coreutils';
import { Signal } from '@lumino/signaling';
import { Widget } from '@lumino/widgets';

import { Link, MissingPackage } from './link';
import { WidgetHost } from './widgets';

export type State =
  | { kind: 'starting' | 'stopped' }
  | { kind: 'missing' | 'refused'; reason: string }
  | { kind: 'ready'; link: Link; render: () => Promise<Widget> };

export class StudySession {
  /** Emitted when `state` changes. */
  readonly changed = new Signal<this, void>(this);
  state: State = { kind: 'starting' };

  constructor(
    private readonly _context: DocumentRegistry.Context,
    private readonly _rendermime: IRenderMimeRegistry,
    private readonly _sessions: Session.IManager
  ) {
    _context.disposed.connect(this._onClosed, this);
    // A file that cannot be fetched is reported, and its panel closed, by JupyterLab.
    void _context.ready.then(() => this._start());
  }

  /** The link to the kernel, once the study has first opened in one. */
  get opened(): Promise<Link> {
    return this._opened.promise;
  }

  /** Bring the document up to date with every edit made so far. */
  async flush(): Promise<void> {
    // Twice, with a pause: a control holds its last value back while it is being moved.
    for (const pause of [0, 60]) {
      await new Promise(done => setTimeout(done, pause));
      if (this.state.kind === 'ready') {
        await this.state.link.request('flush', {}).catch(() => undefined);
      }
    }
  }

  private _start(): void {
    const { model, saveState, sessionContext } = this._context;
    this._saved = model.toString();
    model.contentChanged.connect(this._onReloaded, this);
    saveState.connect(this._onSave, this);
    sessionContext.statusChanged.connect(this._onKernel, this);
    sessionContext.connectionStatusChanged.connect(this._onKernel, this);
    sessionContext.iopubMessage.connect(this._onMessage, this);
    sessionContext.kernelChanged.connect(this._onKernel, this);
    sessionContext.sessionChanged.connect(this._onKernel, this);
    this._onKernel();
  }

  private _onKernel(): void {
    const { session, kernelDisplayStatus } = this._context.sessionContext;
    const kernel = session?.kernel;
    const status = kernel?.status ?? 'dead';
    if (status === 'dead') {
      const coming = ['initializing', 'starting'].includes(kernelDisplayStatus);
      this._drop(coming ? 'starting' : 'stopped');
    } else if (status === 'restarting' || status === 'autorestarting') {
      this._drop('starting');
    } else if (kernel?.connectionStatus === 'connected' && kernel !== this._kernel) {
      void this._connect(kernel);
    }
  }

  /** A restart from another window is not announced: a new process just starts to answer. */
  private _onMessage(_: unknown, message: KernelMessage.IMessage): void {
    const atWork = KernelMessage.isStatusMsg(message) && message.content.execution_state === 'busy';
    if (atWork && this._kernel && this._link && this._link.process !== message.header.session) {
      void this._connect(this._kernel);
    }
  }

  private _drop(kind: 'starting' | 'stopped'): void {
    this._attempt++;
    this._kernel = null;
    this._link?.dispose();
    this._link = null;
    if (this.state.kind !== kind) {
      this._set({ kind });
    }
  }

  private async _connect(kernel: Kernel.IKernelConnection): Promise<void> {
    this._drop('starting');
    this._kernel = kernel;
    const attempt = this._attempt;
    const state = await this._open(kernel).catch(
      (error: Error): State => ({
        kind: error instanceof MissingPackage ? 'missing' : 'refused',
        reason: error.message
      })
    );
    if (attempt === this._attempt) {
      this._set(state);
    }
  }

  private async _open(kernel: Kernel.IKernelConnection): Promise<State> {
    const link = await Link.open(kernel, text => this._write(text));
    this._link = link;
    const host = await (this._host ??= WidgetHost.attach(this._context, this._rendermime));
    // After a page reload the kernel may still hold edits that were never saved.
    const recover = this._mayRecover;
    this._mayRecover = false;
    const document = this._context.model.toString();
    const { text, view } = await link.request('open', {
      text: document,
      saved: this._saved,
      recover
    });
    this._write(text);
    this._opened.resolve(link);
    return { kind: 'ready', link, render: () => host.render(view) };
  }

  private _write(text: string): void {
    const { model } = this._context;
    if (text !== model.toString()) {
      this._writing = true;
      model.fromString(text);
      this._writing = false;
    }
    model.dirty = text !== this._saved;
  }

  /** The text changed, and not by the kernel: it was read from the disk again. */
  private _onReloaded(): void {
    if (this._writing) {
      return;
    }
    this._saved = this._saving = this._context.model.toString();
    this._context.model.dirty = false;
    if (this._kernel) {
      void this._connect(this._kernel);
    }
  }

  private _onSave(_: unknown, step: DocumentRegistry.SaveState): void {
    const { model, path } = this._context;
    if (step === 'started') {
      this._saving = model.toString();
    } else if (step === 'failed') {
      this._link?.request('undo_failed_save', { name: PathExt.basename(path) }).catch(console.warn);
    } else if (!model.dirty) {
      // "Save As" leaves this document dirty. An edit made during the save makes it dirty again.
      this._saved = this._saving;
      model.dirty = model.toString() !== this._saved;
      this._link?.request('saved', { text: this._saved }).catch(console.warn);
    }
  }

  private _onClosed(): void {
    const { sessionContext, path } = this._context;
    this._drop('stopped');
    if (this._host) {
      void this._host.then(host => host.silence());
    } else {
      // JupyterLab ends a kernel that is running, but not one that is still starting.
      void sessionContext.initialize().then(() => this._sessions.stopIfNeeded(path));
    }
    Signal.clearData(this);
  }

  private _set(state: State): void {
    this.state = state;
    this.changed.emit();
  }

  private readonly _opened = new PromiseDelegate<Link>();
  /** Rises whenever the kernel goes, so that a late answer from the last one is ignored. */
  private _attempt = 0;
  private _host: Promise<WidgetHost> | null = null;
  private _kernel: Kernel.IKernelConnection | null = null;
  private _link: Link | null = null;
  private _mayRecover = true;
  private _saved = '';
  private _saving = '';
  private _writing = false;
}
