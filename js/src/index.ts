/** The plugin: studies and portfolios as documents, and where their commands appear. */

import { IJupyterWidgetRegistry } from '@jupyter-widgets/base';
import { ILayoutRestorer, JupyterFrontEnd, JupyterFrontEndPlugin } from '@jupyterlab/application';
import { ICommandPalette, ISessionContextDialogs, WidgetTracker } from '@jupyterlab/apputils';
import { PageConfig } from '@jupyterlab/coreutils';
import { IDocumentManager } from '@jupyterlab/docmanager';
import { IDefaultFileBrowser } from '@jupyterlab/filebrowser';
import { ILauncher } from '@jupyterlab/launcher';
import { IMainMenu } from '@jupyterlab/mainmenu';
import { IRenderMimeRegistry } from '@jupyterlab/rendermime';

import { resume } from './actions';
import { addFileCommands, addStudyCommands, reporting } from './commands';
import { MteDocument, NewSession, register } from './document';
import { Command, IKind, PORTFOLIO, STUDY } from './names';
import { PortfolioSession } from './portfolio';
import { DocumentSession } from './session';

const CATEGORY = 'Advertising experiments';

function activate(
  app: JupyterFrontEnd,
  rendermime: IRenderMimeRegistry,
  dialogs: ISessionContextDialogs,
  _documents: IDocumentManager,
  _widgets: IJupyterWidgetRegistry,
  browser: IDefaultFileBrowser | null,
  restorer: ILayoutRestorer | null,
  launcher: ILauncher | null,
  palette: ICommandPalette | null,
  menu: IMainMenu | null
): void {
  const [studies, portfolios] = ['mte-studies', 'mte-portfolio-files'].map(
    namespace => new WidgetTracker<MteDocument>({ namespace })
  );
  const refresh = () => Object.values(Command).forEach(id => app.commands.notifyCommandChanged(id));
  const add = (kind: IKind, tracker: WidgetTracker<MteDocument>, newSession: NewSession) => {
    register(app, kind, newSession).widgetCreated.connect((_, document) => {
      void tracker.add(document);
      document.context.pathChanged.connect(() => void tracker.save(document));
      document.content.session.changed.connect(refresh);
    });
    tracker.currentChanged.connect(refresh);
    void restorer?.restore(tracker, {
      command: 'docmanager:open',
      args: document => ({ path: document.context.path, factory: kind.factory }),
      name: document => document.context.path
    });
  };
  const { sessions } = app.serviceManager;
  add(STUDY, studies, context => new DocumentSession(context, rendermime, sessions));
  add(PORTFOLIO, portfolios, context => new PortfolioSession(app, context, rendermime, studies));
  const inFront = (widget: unknown) => widget === app.shell.currentWidget;
  const current = () => portfolios.find(inFront) ?? studies.currentWidget;
  app.shell.currentChanged?.connect(refresh);

  addFileCommands(app, browser);
  addStudyCommands(app, current, dialogs);
  placeCommands(app, launcher, palette);
  if (menu) {
    const isEnabled = (widget: unknown) => widget === current();
    menu.kernelMenu.kernelUsers.restartKernel.add({ id: Command.restart, isEnabled });
    menu.kernelMenu.kernelUsers.changeKernel.add({ id: Command.changeKernel, isEnabled });
    menu.fileMenu.newMenu.addGroup([{ command: Command.create }], 40);
  }
  void app.restored.then(() => greet(app, studies, portfolios));
}

function placeCommands(
  app: JupyterFrontEnd,
  launcher: ILauncher | null,
  palette: ICommandPalette | null
): void {
  [Command.create, Command.tutorials].forEach((command, rank) =>
    launcher?.add({ command, category: CATEGORY, categoryRank: -1, rank })
  );
  const onFiles: string[] = [Command.openResults, Command.openPortfolio];
  Object.values(Command)
    .filter(command => !onFiles.includes(command))
    .forEach(command => palette?.addItem({ command, category: CATEGORY, args: { isPalette: true } }));
  onFiles.forEach(command =>
    app.contextMenu.addItem({ command, selector: '.jp-DirListing-item[data-isdir="false"]', rank: 1.5 })
  );
}

/** Under `mte-widgets lab`, open on the workbench: once in each tab, and not over a named file. */
async function greet(app: JupyterFrontEnd, ...trackers: WidgetTracker<MteDocument>[]): Promise<void> {
  const launch = PageConfig.getOption('mteLaunch');
  if (!launch || sessionStorage.getItem('mteLaunch') === launch) {
    return;
  }
  sessionStorage.setItem('mteLaunch', launch);
  if (PageConfig.getOption('treePath')) {
    return;
  }
  const [restored] = trackers.flatMap(tracker => tracker.filter(() => true));
  if (restored) {
    app.shell.activateById(restored.id);
  } else {
    await reporting('Cannot start a study', resume(app, ''));
  }
}

const plugin: JupyterFrontEndPlugin<void> = {
  id: 'mte-widgets:plugin',
  description: 'Opens *.mte.json studies in the workbench.',
  autoStart: true,
  requires: [IRenderMimeRegistry, ISessionContextDialogs, IDocumentManager, IJupyterWidgetRegistry],
  optional: [IDefaultFileBrowser, ILayoutRestorer, ILauncher, ICommandPalette, IMainMenu],
  activate
};

export default plugin;
