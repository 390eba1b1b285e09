/** The plugin: studies as documents, and where their commands appear. */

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
import { registerStudies, StudyDocument } from './document';
import { Command, FACTORY } from './names';
import { addPortfolios } from './portfolio';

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
  const tracker = new WidgetTracker<StudyDocument>({ namespace: 'mte-studies' });
  const refresh = () => Object.values(Command).forEach(id => app.commands.notifyCommandChanged(id));
  registerStudies(app, rendermime).widgetCreated.connect((_, study) => {
    void tracker.add(study);
    study.context.pathChanged.connect(() => void tracker.save(study));
    study.content.session.changed.connect(refresh);
  });
  tracker.currentChanged.connect(refresh);
  void restorer?.restore(tracker, {
    command: 'docmanager:open',
    args: study => ({ path: study.context.path, factory: FACTORY }),
    name: study => study.context.path
  });

  addFileCommands(app, browser);
  addStudyCommands(app, () => tracker.currentWidget, dialogs);
  addPortfolios(app, rendermime, tracker, browser, restorer);
  placeCommands(app, launcher, palette);
  if (menu) {
    const isEnabled = (widget: unknown) => widget === tracker.currentWidget;
    menu.kernelMenu.kernelUsers.restartKernel.add({ id: Command.restart, isEnabled });
    menu.kernelMenu.kernelUsers.changeKernel.add({ id: Command.changeKernel, isEnabled });
    menu.fileMenu.newMenu.addGroup([{ command: Command.create }], 40);
  }
  void app.restored.then(() => greet(app, tracker));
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
async function greet(app: JupyterFrontEnd, tracker: WidgetTracker<StudyDocument>): Promise<void> {
  const launch = PageConfig.getOption('mteLaunch');
  if (!launch || sessionStorage.getItem('mteLaunch') === launch) {
    return;
  }
  sessionStorage.setItem('mteLaunch', launch);
  if (PageConfig.getOption('treePath')) {
    return;
  }
  const restored = tracker.find(() => true);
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
