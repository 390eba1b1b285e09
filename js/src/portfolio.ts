/** What a portfolio's document adds to a study's: it follows its studies, and can open one. */

import { JupyterFrontEnd } from '@jupyterlab/application';
import { showErrorMessage, WidgetTracker } from '@jupyterlab/apputils';
import { PathExt } from '@jupyterlab/coreutils';
import { DocumentRegistry } from '@jupyterlab/docregistry';
import { IRenderMimeRegistry } from '@jupyterlab/rendermime';

import { MteDocument, openDocument } from './document';
import { createFile } from './files';
import { Link, News } from './link';
import { PORTFOLIO, STUDY } from './names';
import { DocumentSession } from './session';

export class PortfolioSession extends DocumentSession {
  constructor(
    private readonly _app: JupyterFrontEnd,
    private readonly _document: DocumentRegistry.Context,
    rendermime: IRenderMimeRegistry,
    private readonly _studies: WidgetTracker<MteDocument>
  ) {
    super(_document, rendermime, _app.serviceManager.sessions);
    // A study may have been renamed, deleted or saved.
    _app.serviceManager.contents.fileChanged.connect(this.onShown, this);
    _studies.forEach(study => this._watch(null, study));
    _studies.widgetAdded.connect(this._watch, this);
  }

  /** Have the kernel read the studies again. */
  onShown(): void {
    clearTimeout(this._timer);
    this._timer = setTimeout(() => void this._refresh().catch(console.warn), 100);
  }

  protected async show(link: Link): Promise<string> {
    await this._sendStudies(link);
    return super.show(link);
  }

  protected onNews(news: News): void {
    super.onNews(news);
    if (news.plan !== undefined) {
      this._plan(PathExt.join(this._folder, news.plan)).catch((error: Error) =>
        showErrorMessage('Cannot plan this test', error.message)
      );
    }
  }

  private get _folder(): string {
    return PathExt.dirname(this._document.path);
  }

  private _watch(_: unknown, study: MteDocument): void {
    study.context.model.contentChanged.connect(this._onStudyEdited, this);
  }

  /** Out of sight, a portfolio waits until it is shown, so as not to slow the study's sliders. */
  private _onStudyEdited(): void {
    const views = [...this._app.shell.widgets('main')] as MteDocument[];
    if (views.some(view => view.context === this._document && view.isVisible)) {
      this.onShown();
    }
  }

  /** A study that is open counts as it is on screen, saved or not. */
  private async _sendStudies(link: Link): Promise<void> {
    const unsaved: Record<string, string> = {};
    for (const { content, context } of this._studies.filter(study => study.context.isReady)) {
      await content.session.flush();
      unsaved[PathExt.relative(this._folder, context.path)] = context.model.toString();
    }
    await link.request('studies', { unsaved });
  }

  private async _plan(path: string): Promise<void> {
    const { session } = (await openDocument(this._app, STUDY, path)).content;
    const link = session.state.kind === 'ready' ? session.state.link : await session.opened;
    await link.request('plan_next_test', {});
  }

  private async _refresh(): Promise<void> {
    if (this.state.kind === 'refused') {
      this.reopen();
    } else if (this.state.kind !== 'stopped' && this.link) {
      await this._sendStudies(this.link);
    }
  }

  private _timer?: ReturnType<typeof setTimeout>;
}

/** Write a portfolio of these studies beside them, and open it. */
export async function newPortfolio(app: JupyterFrontEnd, paths: string[]): Promise<void> {
  const unset = { floor: null, cap: null, study: null };
  const text = JSON.stringify({
    kind: 'mte-widgets portfolio',
    format: 1,
    budget: null,
    demand: null,
    ad_price: null,
    channels: paths.map(path => ({ name: null, file: PathExt.basename(path), ...unset }))
  });
  const { contents } = app.serviceManager;
  const folder = PathExt.dirname(paths[0]);
  const path = await createFile(contents, folder, 'Portfolio', PORTFOLIO.suffix, text);
  const { content, context } = await openDocument(app, PORTFOLIO, path);
  // The kernel adds a copy of each study. JupyterLab reports a failed save itself.
  content.session.opened.then(() => context.save()).catch(console.warn);
}
