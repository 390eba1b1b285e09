/**
 * Requests to `mte_widgets/widgets/document.py` in a kernel.
 *
 * The only code that is ever executed is the constant below. File names and contents travel as
 * data in comm messages.
 */

import { Kernel, KernelMessage } from '@jupyterlab/services';
import { JSONObject, PromiseDelegate, UUID } from '@lumino/coreutils';

const TARGET = 'mte_widgets.panel';
const LISTEN = 'from mte_widgets.widgets.panel import listen; listen()';

/** What each action of the Python side takes and returns. */
interface IActions {
  open: [{ text: string; saved: string; recover: boolean }, { text: string; view: string }];
  read_results: [{ name: string }, null];
  named: [{ stem: string }, null];
  flush: [JSONObject, null];
  saved: [{ text: string }, null];
  undo_failed_save: [{ name: string }, null];
  code: [JSONObject, string];
  studies: [{ unsaved: Record<string, string> }, null];
  plan_next_test: [JSONObject, null];
  tutorials: [JSONObject, Record<string, string>];
}

/** What the kernel says unasked: its text after an edit, or a study whose next test to plan. */
export type News = { changed?: string; plan?: string };

type Message = News & { id?: string; result?: unknown; error?: string };

/** The kernel could not import the package. */
export class MissingPackage extends Error {}

export const INSTALL_COMMAND = 'python -m pip install /path/to/mte-widgets';

export class Link {
  /** Import the package in `kernel`. */
  static async open(
    kernel: Kernel.IKernelConnection,
    onNews: (news: News) => void = () => undefined
  ): Promise<Link> {
    // Subshells are threads. Without them, a request follows every edit made before it.
    kernel.commsOverSubshells = 'disabled' as Kernel.IKernelConnection['commsOverSubshells'];
    const { content, header } = await kernel.requestExecute({ code: LISTEN, silent: true }).done;
    if (content.status !== 'ok') {
      throw new MissingPackage(
        content.status === 'error' ? `${content.ename}: ${content.evalue}` : 'It was interrupted.'
      );
    }
    return new Link(header.session, kernel.createComm(TARGET), onNews);
  }

  private constructor(
    /** Tells this run of the kernel from the one after a restart. */
    readonly process: string,
    private readonly _comm: Kernel.IComm,
    private readonly _onNews: (news: News) => void
  ) {
    _comm.onMsg = message => this._receive(message);
    _comm.open();
  }

  /** Run an action. A refusal rejects with its message. */
  async request<A extends keyof IActions>(action: A, args: IActions[A][0]): Promise<IActions[A][1]> {
    const id = UUID.uuid4();
    const reply = new PromiseDelegate<unknown>();
    this._comm.send({ id, action, args });
    this._waiting.set(id, reply);
    return (await reply.promise) as IActions[A][1];
  }

  /** Stop listening, and fail the requests that still wait. */
  dispose(): void {
    this._comm.onMsg = () => undefined;
    this._waiting.forEach(reply => reply.reject(new Error('The kernel stopped.')));
    this._waiting.clear();
  }

  private _receive(message: KernelMessage.ICommMsgMsg): void {
    const { id = '', result, error, ...news } = message.content.data as Message;
    const reply = this._waiting.get(id);
    this._waiting.delete(id);
    if (!id) {
      this._onNews(news);
    } else if (error !== undefined) {
      reply?.reject(new Error(error));
    } else {
      reply?.resolve(result);
    }
  }

  private readonly _waiting = new Map<string, PromiseDelegate<unknown>>();
}
