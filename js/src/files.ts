/** Making new files without ever replacing one. */

import { PathExt } from '@jupyterlab/coreutils';
import { Contents } from '@jupyterlab/services';

/** What `folder` holds. */
export async function list(contents: Contents.IManager, folder: string): Promise<Contents.IModel[]> {
  return (await contents.get(folder, { content: true })).content as Contents.IModel[];
}

/** In lower case, since Windows and macOS take "A" and "a" for one file. */
async function namesIn(contents: Contents.IManager, folder: string): Promise<Set<string>> {
  return new Set((await list(contents, folder)).map(item => item.name.toLowerCase()));
}

/** `stem + suffix`, numbered if a file in `folder` other than `own` has that name. */
export async function freeName(
  contents: Contents.IManager,
  folder: string,
  stem: string,
  suffix: string,
  own = ''
): Promise<string> {
  const taken = await namesIn(contents, folder);
  taken.delete(own.toLowerCase());
  let name = stem + suffix;
  for (let number = 1; taken.has(name.toLowerCase()); number++) {
    name = `${stem}${number}${suffix}`;
  }
  return name;
}

/** Write `text` to `stem + suffix`, numbered if that name is taken, and return its path. */
export async function createFile(
  contents: Contents.IManager,
  folder: string,
  stem: string,
  suffix: string,
  text: string
): Promise<string> {
  const path = PathExt.join(folder, await freeName(contents, folder, stem, suffix));
  await contents.save(path, { type: 'file', format: 'text', content: text });
  return path;
}

/** Write those of `files` (base64, by path under `folder`) that are not there yet. */
export async function addMissing(
  contents: Contents.IManager,
  folder: string,
  files: Record<string, string>
): Promise<void> {
  const listings = new Map<string, Set<string>>();
  for (const [path, content] of Object.entries(files)) {
    const parts = path.split('/');
    let parent = folder;
    for (const [depth, part] of parts.entries()) {
      const names = listings.get(parent) ?? (await namesIn(contents, parent));
      listings.set(parent, names);
      parent = PathExt.join(parent, part);
      if (!names.has(part.toLowerCase())) {
        const isFile = depth === parts.length - 1;
        await contents.save(
          parent,
          isFile ? { type: 'file', format: 'base64', content } : { type: 'directory' }
        );
        names.add(part.toLowerCase());
      }
    }
  }
}
