/**
 * Jupyter widgets outside a notebook.
 *
 * Only `registerWidgetManager` gives a manager that knows the installed widget libraries, and it
 * expects a notebook. This is the one file that leans on how little of a notebook it really uses.
 */

import { WidgetModel } from '@jupyter-widgets/base';
import { registerWidgetManager, WidgetRenderer } from '@jupyter-widgets/jupyterlab-manager';
import { ISessionContext } from '@jupyterlab/apputils';
import { IRenderMimeRegistry, MimeModel } from '@jupyterlab/rendermime';
import { Signal } from '@lumino/signaling';
import { Widget } from '@lumino/widgets';

const VIEW = 'application/vnd.jupyter.widget-view+json';

type Manager = WidgetRenderer['manager'];
type NotebookContext = Parameters<typeof registerWidgetManager>[0];

export class WidgetHost {
  /** Give a panel's kernel a widget manager, which follows restarts and changes of kernel. */
  static async attach(
    sessionContext: ISessionContext,
    rendermime: IRenderMimeRegistry
  ): Promise<WidgetHost> {
    const notebook = {
      sessionContext,
      saveState: new Signal(sessionContext),
      model: { getMetadata: () => undefined }
    } as unknown as NotebookContext;
    const manager = await new Promise<Manager>(resolve => {
      // The manager is handed to each renderer, and to nothing else.
      const receiver = Object.defineProperty({}, 'manager', { set: resolve }) as WidgetRenderer;
      registerWidgetManager(notebook, rendermime.clone(), [receiver].values());
    });
    if (!manager.restoredStatus) {
      await new Promise(resolve => manager.restored.connect(resolve));
    }
    return new WidgetHost(manager);
  }

  private constructor(private readonly _manager: Manager) {}

  /** A new view of the kernel's widget with the id `model`. */
  async render(model: string): Promise<Widget> {
    const renderer = new WidgetRenderer({ mimeType: VIEW } as never, this._manager);
    await renderer.renderModel(new MimeModel({ data: { [VIEW]: { model_id: model } } }));
    return renderer;
  }

  /** Cut the widgets off from a kernel that is gone; one that is still drawing may yet send. */
  silence(): void {
    const models = this._manager['_models'] as Record<string, Promise<WidgetModel>>;
    for (const coming of Object.values(models)) {
      void coming.then(model => Object.assign(model, { comm: undefined, comm_live: false }));
    }
  }
}
