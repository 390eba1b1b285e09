/** Keeps a panel's view open in its kernel, through restarts and changes of kernel. */

import { ISessionContext } from '@jupyterlab/apputils';
import { IRenderMimeRegistry } from '@jupyterlab/rendermime';
import { Kernel, KernelMessage } from '@jupyterlab/services';
import { Signal } from '@lumino/signaling';
import { Widget } from '@lumino/widgets';

import { Link, MissingPackage, News } from './link';
import { WidgetHost } from './widgets';

export type State =
  | { kind: 'starting' | 'stopped' }
  | { kind: 'missing' | 'refused'; reason: string }
  | { kind: 'ready'; link: Link; render: () => Promise<Widget> };

export abstract class KernelSession {
  /** Emitted when `state` changes. */
  readonly changed = new Signal<this, void>(this);
  state: State = { kind: 'starting' };

  constructor(
    readonly sessionContext: ISessionContext,
    private readonly _rendermime: IRenderMimeRegistry
  ) {}

  /** Give the kernel what it is to show, and return the id of its view. */
  protected abstract show(link: Link): Promise<string>;

  protected abstract onNews(news: News): void;

  /** A panel of it has come to the front. */
  onShown?(): void;

  /** Start to follow the kernel. */
  protected follow(): void {
    const { sessionContext } = this;
    sessionContext.statusChanged.connect(this._onKernel, this);
    sessionContext.connectionStatusChanged.connect(this._onKernel, this);
    sessionContext.iopubMessage.connect(this._onMessage, this);
    sessionContext.kernelChanged.connect(this._onKernel, this);
    sessionContext.sessionChanged.connect(this._onKernel, this);
    this._onKernel();
  }

  /** Call `show` again, if there is a kernel. */
  protected reopen(): void {
    if (this._kernel) {
      void this._connect(this._kernel);
    }
  }

  /** Stop for good, and say whether a kernel had got as far as showing widgets. */
  protected close(): boolean {
    this._drop('stopped');
    void this._host?.then(host => host.silence());
    Signal.clearData(this);
    return this._host !== null;
  }

  private _onKernel(): void {
    const { session, kernelDisplayStatus } = this.sessionContext;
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
    if (atWork && this._kernel && this.link && this.link.process !== message.header.session) {
      void this._connect(this._kernel);
    }
  }

  private _drop(kind: 'starting' | 'stopped'): void {
    this._attempt++;
    this._kernel = null;
    this.link?.dispose();
    this.link = null;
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
    const link = await Link.open(kernel, news => this.onNews(news));
    this.link = link;
    const host = await (this._host ??= WidgetHost.attach(this.sessionContext, this._rendermime));
    const view = await this.show(link);
    return { kind: 'ready', link, render: () => host.render(view) };
  }

  private _set(state: State): void {
    this.state = state;
    this.changed.emit();
  }

  protected link: Link | null = null;
  /** Rises whenever the kernel goes, so that a late answer from the last one is ignored. */
  private _attempt = 0;
  private _host: Promise<WidgetHost> | null = null;
  private _kernel: Kernel.IKernelConnection | null = null;
}
