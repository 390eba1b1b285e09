/** The extension's commands. Each failure is shown to the person, not left in the console. */

import { JupyterFrontEnd } from '@jupyterlab/application';
import { ISessionContextDialogs, showErrorMessage } from '@jupyterlab/apputils';
import { IDefaultFileBrowser } from '@jupyterlab/filebrowser';
import { notebookIcon, refreshIcon, saveIcon } from '@jupyterlab/ui-components';
import { ReadonlyPartialJSONObject } from '@lumino/coreutils';

import { newStudy, openAsNotebook, openResults, openTutorials, save } from './actions';
import { StudyDocument } from './document';
import { Command, studyIcon, SUFFIX, tutorialsIcon } from './names';

const RESULTS = /\.(csv|tsv|txt|xlsx|json|parquet)(\.gz)?$/i;

export function reporting<T>(title: string, work: Promise<T>): Promise<T | void> {
  return work.catch((error: Error) => showErrorMessage(title, error.message));
}

export function addFileCommands(app: JupyterFrontEnd, browser: IDefaultFileBrowser | null): void {
  const folder = ({ cwd }: ReadonlyPartialJSONObject) =>
    typeof cwd === 'string' ? cwd : (browser?.model.path ?? '');
  const selectedResults = () => {
    const [item, ...others] = browser?.selectedItems() ?? [];
    const fits = item && !others.length && RESULTS.test(item.name) && !item.name.endsWith(SUFFIX);
    return fits ? item.path : '';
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
}

export function addStudyCommands(
  app: JupyterFrontEnd,
  current: () => StudyDocument | null,
  dialogs: ISessionContextDialogs
): void {
  const state = () => current()?.content.session.state.kind;
  const onStudy = (failure: string, work: (study: StudyDocument) => Promise<unknown>) => () => {
    const study = current();
    return study && reporting(failure, work(study));
  };

  app.commands.addCommand(Command.save, {
    label: 'Save the study',
    icon: saveIcon,
    isEnabled: () => state() !== undefined,
    // A refused file is never written. JupyterLab reports a failed save itself.
    execute: onStudy('Cannot save the study', async study =>
      state() === 'refused' ? undefined : save(app, study).catch(console.warn)
    )
  });
  app.commands.addCommand(Command.asNotebook, {
    label: 'Open the study as a notebook',
    caption: 'Write the Python that reproduces this study into a new notebook',
    icon: notebookIcon,
    isEnabled: () => state() === 'ready',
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
