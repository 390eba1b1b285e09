"""The app's server, in what needs no browser."""

import subprocess
import sys

# Starts the app as the command does. In place of serving, it ages a kernel and looks for culls.
AFTER_A_SLEEP = """
import asyncio, datetime
from mte_widgets import cli
from mte_widgets.launch.server import Voila

async def lives(kernels):
    kernel = await kernels.start_kernel()
    kernels.notify_connect(kernel)
    for minutes, disconnects in ((600, True), (59, False), (2, False)):
        kernels.get_kernel(kernel).last_activity -= datetime.timedelta(minutes=minutes)
        if disconnects:
            kernels.notify_disconnect(kernel)
        await kernels.cull_kernel_if_idle(kernel)
        print(kernel in kernels)

Voila.listen = lambda self: (asyncio.run(lives(self.kernel_manager)), self.stop())
assert cli.main(["app", "--theme", "drak"]) == 1
Voila.clear_instance()
cli.main(["app"])
"""


def test_a_process_lasts_an_hour_from_its_disconnection_and_a_wrong_theme_is_refused():
    command = [sys.executable, "-c", AFTER_A_SLEEP]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert ended.stdout.split() == ["True", "True", "False"], ended.stderr
    assert "--theme is 'drak'" in ended.stderr and "Did you mean 'dark'" in ended.stderr
