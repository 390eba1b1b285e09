/** The extension's commands. Each failure is shown to the person, not left in the console. */

import { JupyterFrontEnd } from '@jupyterlab/application';
import { ISessionContextDialogs, showErrorMessage } from '@jupyterlab/apputils';
import { IDefaultFileBrowser } from '@jupyterlab/filebrowser';
import { notebookIcon, refreshIcon, saveIcon } from '@jupyterlab/ui-components';
import { ReadonlyPartialJSONObject } from '@lumino/coreutils';

import { newStudy, openAsNotebook, openResults, openTutorials, save } from './actions';
import { MteDocument } from './document';
import { Command, PORTFOLIO, STUDY, studyIcon, tutorialsIcon } from './names';
import { newPortfolio, PortfolioSession } from './portfolio';

const RESULTS = /\.(csv|tsv|txt|xlsx|json|parquet)(\.gz)?$/i;

export function reporting<T>(title: string, work: Promise<T>): Promise<T | void> {
  return work.catch((error: Error) => showErrorMessage(title, error.message));
}

export function addFileCommands(app: JupyterFrontEnd, browser: IDefaultFileBrowser | null): void {
  const folder = ({ cwd }: ReadonlyPartialJSONObject) =>
    typeof cwd === 'string' ? cwd : (browser?.model.path ?? '');
  const selectedResults = () => {
    const [item, ...others] = browser?.selectedItems() ?? [];
    const isOurs = [STUDY, PORTFOLIO].some(kind => item?.name.endsWith(kind.suffix));
    return item && !others.length && RESULTS.test(item.name) && !isOurs ? item.path : '';
  };
  const selectedStudies = () => {
    const paths = [...(browser?.selectedItems() ?? [])].map(item => item.path);
    return paths.length > 1 && paths.every(path => path.endsWith(STUDY.suffix)) ? paths.sort() : [];
  };

  app.commands.addCommand(Command.create, {
    label: args => (args.isPalette ? 'New study in the MTE workbench' : 'MTE workbench'),
    caption: 'Design a multi-cell test, read its results and choose a budget',
    icon: args => (args.isPalette ? undefined : studyIcon),
    execute: args => reporting('Cannot start a study', newStudy(app, folder(args)))
  });
  app.commands.addCommand(Command.tutorials, {
    label: args => (args.isPalette ? 'Open the MTE tutorials' : 'MTE tutorials'),
    caption: 'Copy the course notebooks into this folder and open the first',
    icon: args => (args.isPalette ? undefined : tutorialsIcon),
    execute: args => reporting('Cannot copy the tutorials', openTutorials(app, folder(args)))
  });
  app.commands.addCommand(Command.openResults, {
    label: 'Open in MTE workbench',
    icon: studyIcon,
    isVisible: () => Boolean(selectedResults()),
    execute: () => reporting('Cannot read these results', openResults(app, selectedResults()))
  });
  app.commands.addCommand(Command.openPortfolio, {
    label: 'Open as MTE portfolio',
    caption: 'Split one budget across the selected studies',
    icon: studyIcon,
    isVisible: () => selectedStudies().length > 0,
    execute: args => {
      const paths = (args.paths as string[] | undefined) ?? selectedStudies();
      return paths.length ? reporting('Cannot start a portfolio', newPortfolio(app, paths)) : null;
    }
  });
}

export function addStudyCommands(
  app: JupyterFrontEnd,
  current: () => MteDocument | null,
  dialogs: ISessionContextDialogs
): void {
  const state = () => current()?.content.session.state.kind;
  const onStudy = (failure: string, work: (study: MteDocument) => Promise<unknown>) => () => {
    const study = current();
    return study && reporting(failure, work(study));
  };

  app.commands.addCommand(Command.save, {
    label: 'Save the study or portfolio',
    icon: saveIcon,
    isEnabled: () => state() !== undefined,
    // A refused file is never written. JupyterLab reports a failed save itself.
    execute: onStudy('Cannot save', async study =>
      state() === 'refused' ? undefined : save(app, study).catch(console.warn)
    )
  });
  app.commands.addCommand(Command.asNotebook, {
    label: 'Open the study as a notebook',
    caption: 'Write the Python that reproduces this study into a new notebook',
    icon: notebookIcon,
    isEnabled: () => state() === 'ready' && !(current()?.content.session instanceof PortfolioSession),
    execute: onStudy('Cannot write the notebook', study => openAsNotebook(app, study))
  });
  app.commands.addCommand(Command.restart, {
    label: "Restart the study's kernel",
    caption: 'Start Python afresh. Unsaved changes are kept.',
    icon: refreshIcon,
    isEnabled: () => state() !== undefined,
    execute: onStudy('Cannot restart the kernel', async ({ content, context }) => {
      const { sessionContext } = context;
      const kernel = sessionContext.session?.kernel;
      // A kernel that hangs must not prevent its own restart.
      await Promise.race([content.session.flush(), new Promise(done => setTimeout(done, 2000))]);
      if (kernel && kernel.status !== 'dead') {
        return sessionContext.restartKernel();
      }
      const name = sessionContext.prevKernelName || sessionContext.specsManager.specs?.default;
      return sessionContext.changeKernel({ name });
    })
  });
  app.commands.addCommand(Command.changeKernel, {
    label: "Change the study's kernel…",
    isEnabled: () => state() !== undefined,
    execute: onStudy('Cannot change the kernel', study =>
      dialogs.selectKernel(study.context.sessionContext)
    )
  });
}
