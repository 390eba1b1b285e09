/** `*.mte.json` as a JupyterLab document, with a kernel of its own. */

import { JupyterFrontEnd } from '@jupyterlab/application';
import {
  ABCWidgetFactory,
  DocumentRegistry,
  DocumentWidget,
  TextModelFactory
} from '@jupyterlab/docregistry';
import { IRenderMimeRegistry } from '@jupyterlab/rendermime';
import { CommandToolbarButton, Toolbar } from '@jupyterlab/ui-components';

import { Command, FACTORY, FILE_TYPE, studyIcon, SUFFIX } from './names';
import { KernelPanel } from './panel';
import { followRenames } from './rename';
import { StudySession } from './session';

export type StudyDocument = DocumentWidget<KernelPanel<StudySession>>;

/** Text under its own name, so that the same file in an editor does not share the kernel. */
class StudyModelFactory extends TextModelFactory {
  get name(): string {
    return FILE_TYPE;
  }

  preferredLanguage(): string {
    return 'python';
  }
}

class StudyFactory extends ABCWidgetFactory<StudyDocument> {
  constructor(
    private readonly _app: JupyterFrontEnd,
    private readonly _rendermime: IRenderMimeRegistry
  ) {
    super({
      name: FACTORY,
      modelName: FILE_TYPE,
      fileTypes: [FILE_TYPE],
      defaultFor: [FILE_TYPE],
      preferKernel: true,
      canStartKernel: true,
      autoStartDefault: true,
      shutdownOnClose: true
    });
  }

  /** `source` is given for a second view of an open study. */
  protected createNewWidget(
    context: DocumentRegistry.Context,
    source?: StudyDocument
  ): StudyDocument {
    const { commands, serviceManager } = this._app;
    const session =
      source?.content.session ??
      new StudySession(context, this._rendermime, serviceManager.sessions);
    if (!source) {
      followRenames(context, session, serviceManager.contents);
    }
    const content = new KernelPanel(session, command => void commands.execute(command));
    const widget = new DocumentWidget({ content, context });
    widget.addClass('mte-Document');
    widget.title.icon = studyIcon;
    const button = (id: string, label: string) => new CommandToolbarButton({ commands, id, label });
    widget.toolbar.addItem('save', button(Command.save, 'Save'));
    widget.toolbar.addItem('notebook', button(Command.asNotebook, 'Open as notebook'));
    widget.toolbar.addItem('spacer', Toolbar.createSpacerItem());
    widget.toolbar.addItem('restart', button(Command.restart, 'Restart kernel'));
    return widget;
  }
}

/** Register the file type, and return the factory that opens it. */
export function registerStudies(
  app: JupyterFrontEnd,
  rendermime: IRenderMimeRegistry
): ABCWidgetFactory<StudyDocument> {
  const factory = new StudyFactory(app, rendermime);
  app.docRegistry.addFileType({
    name: FILE_TYPE,
    displayName: 'Study',
    extensions: [SUFFIX],
    mimeTypes: ['application/json'],
    contentType: 'file',
    fileFormat: 'text',
    icon: studyIcon
  });
  app.docRegistry.addModelFactory(new StudyModelFactory(false));
  app.docRegistry.addWidgetFactory(factory);
  return factory;
}
