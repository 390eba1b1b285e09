/**
 * Keeps a document and its kernel in step.
 *
 * The document holds the work. The kernel sends it its text after each edit, so a new
 * kernel can always be given everything that the last one had.
 */

import { PathExt } from '@jupyterlab/coreutils';
import { DocumentRegistry } from '@jupyterlab/docregistry';
import { IRenderMimeRegistry } from '@jupyterlab/rendermime';
import { Session } from '@jupyterlab/services';
import { PromiseDelegate } from '@lumino/coreutils';

import { KernelSession } from './kernel';
import { Link, News } from './link';

export class DocumentSession extends KernelSession {
  constructor(
    private readonly _context: DocumentRegistry.Context,
    rendermime: IRenderMimeRegistry,
    private readonly _sessions: Session.IManager
  ) {
    super(_context.sessionContext, rendermime);
    _context.disposed.connect(this._onClosed, this);
    // A file that cannot be fetched is reported, and its panel closed, by JupyterLab.
    void _context.ready.then(() => this._start());
  }

  /** The link to the kernel, once the document has first opened in one. */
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
    const { model, saveState } = this._context;
    this._saved = model.toString();
    model.contentChanged.connect(this._onReloaded, this);
    saveState.connect(this._onSave, this);
    this.follow();
  }

  protected async show(link: Link): Promise<string> {
    // After a page reload the kernel may still hold edits that were never saved.
    const recover = this._mayRecover;
    this._mayRecover = false;
    const document = this._context.model.toString();
    const { text, view } = await link.request('open', {
      text: document,
      saved: this._saved,
      recover
    });
    this._onEdit(text);
    this._opened.resolve(link);
    return view;
  }

  protected onNews({ changed }: News): void {
    if (changed !== undefined) {
      this._onEdit(changed);
    }
  }

  private _onEdit(text: string): void {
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
    this.reopen();
  }

  private _onSave(_: unknown, step: DocumentRegistry.SaveState): void {
    const { model, path } = this._context;
    if (step === 'started') {
      this._saving = model.toString();
    } else if (step === 'failed') {
      this.link?.request('undo_failed_save', { name: PathExt.basename(path) }).catch(console.warn);
    } else if (!model.dirty) {
      // "Save As" leaves this document dirty. An edit made during the save makes it dirty again.
      this._saved = this._saving;
      model.dirty = model.toString() !== this._saved;
      this.link?.request('saved', { text: this._saved }).catch(console.warn);
    }
  }

  private _onClosed(): void {
    const { sessionContext, path } = this._context;
    if (!this.close()) {
      // JupyterLab ends a kernel that is running, but not one that is still starting.
      void sessionContext.initialize().then(() => this._sessions.stopIfNeeded(path));
    }
  }

  private readonly _opened = new PromiseDelegate<Link>();
  private _mayRecover = true;
  private _saved = '';
  private _saving = '';
  private _writing = false;
}
