/** Studies and portfolios as JupyterLab documents, each with a kernel of its own. */

import { JupyterFrontEnd } from '@jupyterlab/application';
import {
  ABCWidgetFactory,
  DocumentRegistry,
  DocumentWidget,
  TextModelFactory
} from '@jupyterlab/docregistry';
import { CommandToolbarButton, Toolbar } from '@jupyterlab/ui-components';

import { Command, IKind, STUDY, studyIcon } from './names';
import { KernelPanel } from './panel';
import { keepEnding } from './rename';
import { DocumentSession } from './session';

export type MteDocument = DocumentWidget<KernelPanel<DocumentSession>>;
export type NewSession = (context: DocumentRegistry.Context) => DocumentSession;

/** Text under its own name, so that the same file in an editor does not share the kernel. */
class ModelFactory extends TextModelFactory {
  constructor(private readonly _kind: IKind) {
    super(false);
  }

  get name(): string {
    return this._kind.fileType;
  }

  preferredLanguage(): string {
    return 'python';
  }
}

class Factory extends ABCWidgetFactory<MteDocument> {
  constructor(
    private readonly _app: JupyterFrontEnd,
    private readonly _kind: IKind,
    private readonly _newSession: NewSession
  ) {
    super({
      name: _kind.factory,
      modelName: _kind.fileType,
      fileTypes: [_kind.fileType],
      defaultFor: [_kind.fileType],
      preferKernel: true,
      canStartKernel: true,
      autoStartDefault: true,
      shutdownOnClose: true
    });
  }

  /** `source` is given for a second view of an open document. */
  protected createNewWidget(context: DocumentRegistry.Context, source?: MteDocument): MteDocument {
    const { commands, serviceManager } = this._app;
    const session = source?.content.session ?? this._newSession(context);
    if (!source) {
      keepEnding(this._kind, context, session, serviceManager.contents);
    }
    const run = (command: string) => void commands.execute(command);
    const content = new KernelPanel(session, run, this._kind.noun);
    const widget = new DocumentWidget({ content, context });
    widget.addClass('mte-Document');
    widget.title.icon = studyIcon;
    const button = (id: string, label: string) => new CommandToolbarButton({ commands, id, label });
    widget.toolbar.addItem('save', button(Command.save, 'Save'));
    if (this._kind === STUDY) {
      widget.toolbar.addItem('notebook', button(Command.asNotebook, 'Open as notebook'));
    }
    widget.toolbar.addItem('spacer', Toolbar.createSpacerItem());
    widget.toolbar.addItem('restart', button(Command.restart, 'Restart kernel'));
    return widget;
  }
}

/** Register a file type, and return the factory that opens it. */
export function register(
  app: JupyterFrontEnd,
  kind: IKind,
  newSession: NewSession
): ABCWidgetFactory<MteDocument> {
  const factory = new Factory(app, kind, newSession);
  app.docRegistry.addFileType({
    name: kind.fileType,
    displayName: kind.noun[0].toUpperCase() + kind.noun.slice(1),
    extensions: [kind.suffix],
    mimeTypes: ['application/json'],
    contentType: 'file',
    fileFormat: 'text',
    icon: studyIcon
  });
  app.docRegistry.addModelFactory(new ModelFactory(kind));
  app.docRegistry.addWidgetFactory(factory);
  return factory;
}

export function openDocument(app: JupyterFrontEnd, kind: IKind, path: string): Promise<MteDocument> {
  const args = { path, factory: kind.factory };
  return app.commands.execute('docmanager:open', args) as Promise<MteDocument>;
}
