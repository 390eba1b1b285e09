/** Renaming an open study. JupyterLab takes its ending to be `.json`, and so loses the `.mte`. */

import { showErrorMessage } from '@jupyterlab/apputils';
import { PathExt } from '@jupyterlab/coreutils';
import { DocumentRegistry } from '@jupyterlab/docregistry';
import { Contents } from '@jupyterlab/services';

import { freeName } from './files';
import { SUFFIX } from './names';
import { StudySession } from './session';

const stemOf = (name: string) => name.replace(/(\.mte)?(\.json)?$/i, '').trim();

/** Keep the file's ending through every rename, and title an untitled study after its file. */
export function followRenames(
  context: DocumentRegistry.Context,
  session: StudySession,
  contents: Contents.IManager
): void {
  const current = () => PathExt.basename(context.localPath);
  const rename = context.rename.bind(context);
  let known = current();

  // The first save, the Rename dialog and the tab all come through here.
  context.rename = async wanted => {
    const stem = stemOf(wanted) || 'Untitled';
    known = wanted.endsWith(SUFFIX)
      ? wanted
      : await freeName(contents, PathExt.dirname(context.path), stem, SUFFIX, current());
    try {
      if (known !== current()) {
        await rename(known);
      }
    } finally {
      known = current();
    }
    await entitle(context, session, stemOf(known)).catch(console.warn);
  };

  // The file browser does not, so its renames are put right afterwards.
  const repair = async () => {
    // The kernel's session follows first: its late answer would bring the wrong path back.
    await context.sessionContext.session?.setPath(context.path);
    await new Promise(done => setTimeout(done, 300));
    if (!context.isDisposed) {
      await context.rename(current());
    }
  };
  context.pathChanged.connect(() => {
    if (current() !== known) {
      known = current();
      repair().catch((error: Error) =>
        showErrorMessage(`A study's name must end in ${SUFFIX}`, error.message)
      );
    }
  });
}

/** The new title is saved at once, unless that would also save edits that the person has not. */
async function entitle(context: DocumentRegistry.Context, session: StudySession, stem: string) {
  await session.flush();
  if (session.state.kind === 'ready') {
    const wasSaved = !context.model.dirty;
    await session.state.link.request('named', { stem });
    if (wasSaved && context.model.dirty) {
      await context.save();
    }
  }
}
