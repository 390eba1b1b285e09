/** Several studies as one portfolio, in a tab with a kernel of its own. It has no file. */

import { ILayoutRestorer, JupyterFrontEnd } from '@jupyterlab/application';
import { MainAreaWidget, SessionContext, WidgetTracker } from '@jupyterlab/apputils';
import { PathExt } from '@jupyterlab/coreutils';
import { IDefaultFileBrowser } from '@jupyterlab/filebrowser';
import { IRenderMimeRegistry } from '@jupyterlab/rendermime';
import { refreshIcon, ToolbarButton } from '@jupyterlab/ui-components';
import { UUID } from '@lumino/coreutils';

import { StudyDocument } from './document';
import { KernelSession } from './kernel';
import { Link } from './link';
import { Command, studyIcon, SUFFIX } from './names';
import { explain, INotice, KernelPanel, Obstacle } from './panel';

type Read = (path: string) => Promise<string>;
type PortfolioTab = MainAreaWidget<PortfolioPanel>;

class PortfolioSession extends KernelSession {
  constructor(
    sessionContext: SessionContext,
    rendermime: IRenderMimeRegistry,
    readonly paths: string[],
    private readonly _read: Read
  ) {
    super(sessionContext, rendermime);
    void sessionContext.initialize().then(() => this.follow());
  }

  /** Read the studies again, or start a kernel if there is none. The total and limits stay. */
  refresh(): void {
    if (this.state.kind === 'ready') {
      this.show(this.state.link).catch(() => this.reopen());
    } else if (this.state.kind === 'stopped') {
      const name = this.sessionContext.specsManager.specs?.default;
      this.sessionContext.changeKernel({ name }).catch(console.warn);
    } else if (this.state.kind === 'starting') {
      this._isBehind = true;
    } else {
      this.reopen();
    }
  }

  async end(): Promise<void> {
    this.close();
    await this.sessionContext.shutdown();
    this.sessionContext.dispose();
  }

  protected async show(link: Link): Promise<string> {
    let view;
    do {
      this._isBehind = false;
      const texts = await Promise.all(this.paths.map(this._read));
      const files = texts.map((text, i): [string, string] => [PathExt.basename(this.paths[i]), text]);
      view = await link.request('portfolio', { files });
    } while (this._isBehind);
    return view;
  }

  /** A study changed while the kernel was still being given the last text. */
  private _isBehind = false;
}

class PortfolioPanel extends KernelPanel<PortfolioSession> {
  /** The studies may have changed while it was out of sight. */
  protected onAfterShow(): void {
    if (this.session.state.kind !== 'stopped') {
      this.session.refresh();
    }
  }
}

function explainPortfolio(state: Obstacle): INotice {
  const notice = { ...explain(state), buttons: { 'Try again': Command.openPortfolio } };
  switch (state.kind) {
    case 'starting':
      return { title: 'Opening the portfolio…', body: [] };
    case 'stopped':
      return { ...notice, body: ['The studies are unchanged. The total and the limits are gone.'] };
    case 'refused':
      return { ...notice, title: 'These studies cannot be opened', body: [state.reason] };
    case 'missing':
      return notice;
  }
}

export function addPortfolios(
  app: JupyterFrontEnd,
  rendermime: IRenderMimeRegistry,
  studies: WidgetTracker<StudyDocument>,
  browser: IDefaultFileBrowser | null,
  restorer: ILayoutRestorer | null
): void {
  const { contents, sessions, kernels, kernelspecs } = app.serviceManager;
  const tracker = new WidgetTracker<PortfolioTab>({ namespace: 'mte-portfolios' });

  /** A study that is open counts as it is on screen, saved or not. */
  const read: Read = async path => {
    const open = studies.find(study => study.context.path === path && study.context.isReady);
    await open?.content.session.flush();
    const file = () => contents.get(path, { type: 'file', format: 'text', content: true });
    return open ? open.context.model.toString() : ((await file()).content as string);
  };

  studies.widgetAdded.connect((_, { context }) =>
    context.model.contentChanged.connect(() =>
      tracker
        .filter(tab => tab.isVisible && tab.content.session.state.kind !== 'stopped')
        .map(tab => tab.content.session)
        .filter(session => session.paths.includes(context.path))
        .forEach(session => session.refresh())
    )
  );

  const selected = () => {
    const paths = [...(browser?.selectedItems() ?? [])].map(item => item.path);
    return paths.length > 1 && paths.every(path => path.endsWith(SUFFIX)) ? paths.sort() : [];
  };

  /** `key` names its kernel's session, so that a reloaded page finds the total and limits again. */
  const open = (paths: string[], key: string) => {
    const sessionContext = new SessionContext({
      sessionManager: sessions,
      kernelManager: kernels,
      specsManager: kernelspecs,
      path: key,
      name: 'MTE portfolio',
      type: 'mte-portfolio',
      kernelPreference: { language: 'python', autoStartDefault: true }
    });
    const session = new PortfolioSession(sessionContext, rendermime, paths, read);
    const refresh = () => session.refresh();
    const tab = new MainAreaWidget({ content: new PortfolioPanel(session, refresh, explainPortfolio) });
    tab.addClass('mte-Document');
    tab.title.label = `Portfolio of ${paths.length} studies`;
    tab.title.icon = studyIcon;
    tab.toolbar.addItem(
      'refresh',
      new ToolbarButton({ icon: refreshIcon, label: 'Read the studies again', onClick: refresh })
    );
    tab.disposed.connect(() => void session.end().catch(console.warn));
    tab.id = `mte-portfolio-${key}`;
    app.shell.add(tab, 'main');
    return tracker.add(tab);
  };

  app.commands.addCommand(Command.openPortfolio, {
    label: 'Open as MTE portfolio',
    caption: 'Split one budget across the selected studies',
    icon: studyIcon,
    isVisible: () => selected().length > 0,
    execute: args => {
      const paths = (args.paths as string[] | undefined) ?? selected();
      const key = args.key as string | undefined;
      return paths.length ? open(paths, key ?? UUID.uuid4()) : undefined;
    }
  });
  void restorer?.restore(tracker, {
    command: Command.openPortfolio,
    args: ({ content: { session } }) => ({ paths: session.paths, key: session.sessionContext.path }),
    name: tab => tab.id,
    when: app.serviceManager.ready
  });
}
