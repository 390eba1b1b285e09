/** What the commands do. */

import { JupyterFrontEnd } from '@jupyterlab/application';
import { PathExt } from '@jupyterlab/coreutils';

import { MteDocument, openDocument } from './document';
import { addMissing, createFile, list } from './files';
import { INSTALL_COMMAND, Link, MissingPackage } from './link';
import { IKind, PORTFOLIO, STUDY } from './names';

const SUFFIX = STUDY.suffix;
const TUTORIALS = 'mte-tutorials';

function openStudy(app: JupyterFrontEnd, path: string): Promise<MteDocument> {
  return openDocument(app, STUDY, path);
}

async function openEmpty(app: JupyterFrontEnd, folder: string, stem: string) {
  // The kernel fills an empty file with the example.
  return openStudy(app, await createFile(app.serviceManager.contents, folder, stem, SUFFIX, ''));
}

export async function newStudy(app: JupyterFrontEnd, folder: string): Promise<MteDocument> {
  const study = await openEmpty(app, folder, 'Untitled');
  study.isUntitled = true;
  // Not awaited, so that the launcher gives way at once. JupyterLab reports a failed save itself.
  study.content.session.opened.then(() => study.context.save()).catch(console.warn);
  return study;
}

/** Open the study in `folder` that was changed last, or else a new one. */
export async function resume(app: JupyterFrontEnd, folder: string): Promise<MteDocument> {
  const [latest] = (await list(app.serviceManager.contents, folder))
    .filter(item => item.type === 'file' && item.name.endsWith(SUFFIX))
    .sort((a, b) => Date.parse(b.last_modified) - Date.parse(a.last_modified));
  return latest ? openStudy(app, latest.path) : newStudy(app, folder);
}

/** Renaming a document that is closed can leave it with only the ending `.json`. */
async function kindOf(app: JupyterFrontEnd, path: string): Promise<IKind | undefined> {
  const { contents } = app.serviceManager;
  if (!/\.json$/i.test(path) || ((await contents.get(path, { content: false })).size ?? 0) > 1e7) {
    return undefined;
  }
  const file = await contents.get(path, { type: 'file', format: 'base64', content: true });
  const found = /"kind"\s*:\s*"mte-widgets (\w+)"/.exec(atob(file.content as string).slice(0, 4096));
  return [STUDY, PORTFOLIO].find(kind => kind.noun === found?.[1]);
}

/** Start a study of the results at `path`, beside them. */
export async function openResults(app: JupyterFrontEnd, path: string): Promise<void> {
  const kind = await kindOf(app, path);
  if (kind) {
    await openDocument(app, kind, path);
    return;
  }
  const name = PathExt.basename(path);
  const study = await openEmpty(app, PathExt.dirname(path), name.replace(/\.[^.]+$/, ''));
  const link = await study.content.session.opened;
  // The kernel runs in the study's folder and reads the file itself: a log can be gigabytes.
  await link.request('read_results', { name }).catch(async (error: unknown) => {
    // Otherwise the simulated example would stand under the name of the person's results.
    const unused = study.context.path;
    study.dispose();
    await app.serviceManager.contents.delete(unused).catch(console.warn);
    throw error;
  });
  await study.context.save();
}

/** Save, with whatever is typed but not yet entered. */
export async function save(app: JupyterFrontEnd, study: MteDocument): Promise<void> {
  const box = document.activeElement;
  if (box instanceof HTMLInputElement && study.node.contains(box)) {
    box.blur();
    box.focus();
  }
  await study.content.session.flush();
  if (app.shell.currentWidget === study) {
    await app.commands.execute('docmanager:save');
  } else {
    await study.context.save();
  }
}

export async function openAsNotebook(app: JupyterFrontEnd, study: MteDocument): Promise<void> {
  const { session } = study.content;
  await session.flush();
  if (session.state.kind !== 'ready') {
    return;
  }
  const code = await session.state.link.request('code', {});
  const cells = [code.trimEnd(), 'mte.Workbench(study)'].map((source, index) => ({
    cell_type: 'code',
    id: `cell-${index}`,
    source,
    metadata: {},
    outputs: [],
    execution_count: null
  }));
  const { path, sessionContext } = study.context;
  const kernelspec = {
    name: sessionContext.session?.kernel?.name,
    display_name: sessionContext.kernelDisplayName,
    language: 'python'
  };
  const notebook = { cells, metadata: { kernelspec }, nbformat: 4, nbformat_minor: 5 };
  const created = await createFile(
    app.serviceManager.contents,
    PathExt.dirname(path),
    PathExt.basename(path).replace(/\.mte\.json$/i, ''),
    '.ipynb',
    JSON.stringify(notebook, null, 1)
  );
  await app.commands.execute('docmanager:open', { path: created });
}

/** The tutorials' files, from the package in a kernel that lives only for this. */
async function fetchTutorials(app: JupyterFrontEnd): Promise<Record<string, string>> {
  const kernel = await app.serviceManager.kernels.startNew();
  try {
    return await (await Link.open(kernel)).request('tutorials', {});
  } catch (error) {
    throw error instanceof MissingPackage
      ? new Error(`The default kernel cannot load mte-widgets. Install it: ${INSTALL_COMMAND}`)
      : error;
  } finally {
    await kernel.shutdown();
  }
}

/** Copy the tutorials that `folder` lacks, and open the first. Edited copies are left alone. */
export async function openTutorials(app: JupyterFrontEnd, folder: string): Promise<unknown> {
  const parent = PathExt.basename(folder) === TUTORIALS ? PathExt.dirname(folder) : folder;
  const files = Object.fromEntries(
    Object.entries(await fetchTutorials(app)).map(([path, data]) => [`${TUTORIALS}/${path}`, data])
  );
  await addMissing(app.serviceManager.contents, parent, files);
  const [first] = Object.keys(files)
    .filter(path => path.endsWith('.ipynb'))
    .sort();
  await app.commands.execute('filebrowser:go-to-path', { path: PathExt.join(parent, TUTORIALS) });
  return app.commands.execute('docmanager:open', { path: PathExt.join(parent, first) });
}
