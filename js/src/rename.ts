/** Naming an open document. JupyterLab takes its ending to be `.json`, and so loses the rest. */

import { InputDialog, showErrorMessage } from '@jupyterlab/apputils';
import { PathExt } from '@jupyterlab/coreutils';
import { DocumentRegistry } from '@jupyterlab/docregistry';
import { Contents } from '@jupyterlab/services';

import { createFile, freeName } from './files';
import { IKind, STUDY } from './names';
import { DocumentSession } from './session';

const stemOf = (name: string) => name.replace(/(\.mte(-portfolio)?)?(\.json)?$/i, '').trim();

/** Keep the file's ending through every rename and copy, and title an untitled study after its file. */
export function keepEnding(
  kind: IKind,
  context: DocumentRegistry.Context,
  session: DocumentSession,
  contents: Contents.IManager
): void {
  const { noun, suffix } = kind;
  const current = () => PathExt.basename(context.localPath);
  const rename = context.rename.bind(context);
  let known = current();

  // The first save, the Rename dialog and the tab all come through here.
  context.rename = async wanted => {
    const stem = stemOf(wanted) || 'Untitled';
    known = wanted.endsWith(suffix)
      ? wanted
      : await freeName(contents, PathExt.dirname(context.path), stem, suffix, current());
    try {
      if (known !== current()) {
        await rename(known);
      }
    } finally {
      known = current();
    }
    if (kind === STUDY) {
      await entitle(context, session, stemOf(known)).catch(console.warn);
    }
  };

  // JupyterLab opens whatever file this saves. A name that is taken is numbered.
  context.saveAs = async () => {
    const { value } = await InputDialog.getText({
      title: `Save the ${noun} as`,
      text: current(),
      selectionRange: stemOf(current()).length,
      okLabel: 'Save'
    });
    if (!value) {
      return false;
    }
    await session.flush();
    const wanted = PathExt.join(PathExt.dirname(context.path), stemOf(value) || 'Untitled');
    if (wanted + suffix === context.path) {
      await context.save();
    } else {
      const text = context.model.toString();
      await createFile(contents, PathExt.dirname(wanted), PathExt.basename(wanted), suffix, text);
    }
    return true;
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
        showErrorMessage(`A ${noun}'s name must end in ${suffix}`, error.message)
      );
    }
  });
}

/** The new title is saved at once, unless that would also save edits that the person has not. */
async function entitle(context: DocumentRegistry.Context, session: DocumentSession, stem: string) {
  await session.flush();
  if (session.state.kind === 'ready') {
    const wasSaved = !context.model.dirty;
    await session.state.link.request('named', { stem });
    if (wasSaved && context.model.dirty) {
      await context.save();
    }
  }
}
