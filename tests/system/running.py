"""A real flowcastd, on ports of its own, for the length of a `with` block."""
import os
import re
import signal
import subprocess
import threading
from pathlib import Path

from programs import FLOWCASTD

PATIENCE_S = 60
ANY_PORT = "tcp://127.0.0.1:*"


class Daemon:
    """Flags are keywords: `Daemon(model, tick=0.1, stale_after=2)`. None leaves a flag out; True is a switch.

    Leaving the block stops the daemon with SIGTERM, and checks that it ends with status 0.
    """

    def __init__(self, model, *, program=FLOWCASTD, environment=None, before=None, wait=True, **flags):
        flags = {"listen": ANY_PORT, "publish": ANY_PORT, "ask": "off", "http": "off", "tick": 0.05, **flags}
        command = [str(program), str(model)]
        for key, value in flags.items():
            for item in value if isinstance(value, list) else [] if value is None else [value]:
                command += ["--" + key.replace("_", "-")] + ([] if item is True else [str(item)])
        self.lines = []
        self._changed = threading.Condition()
        self._ended = False
        self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE,
                                        env=environment and {**os.environ, **environment}, preexec_fn=before)
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        try:
            if wait:
                self.wait_for_log("ready, with")
        except BaseException:
            self.kill()
            raise

    def _read(self):
        for line in self.process.stderr:
            with self._changed:
                self.lines.append(line.decode().rstrip("\n"))
                self._changed.notify_all()
        with self._changed:
            self._ended = True
            self._changed.notify_all()

    @property
    def log(self):
        return "\n".join(self.lines)

    def matches(self, pattern):
        return [found for line in list(self.lines) if (found := re.search(pattern, line))]

    def wait_for_log(self, pattern, times=1):
        """The match in the line where the pattern occurs for that many times."""
        with self._changed:
            self._changed.wait_for(lambda: self._ended or len(self.matches(pattern)) >= times, PATIENCE_S)
        found = self.matches(pattern)
        assert len(found) >= times, f"no {pattern!r} in:\n{self.log}"
        return found[times - 1]

    def endpoint(self, key):
        """Where `listen`, `publish`, `ask` or `http` ended up."""
        return self.wait_for_log(rf"\b{key}: (\S+)$")[1]

    @property
    def listen(self):
        return self.endpoint("listen")

    @property
    def publish(self):
        return self.endpoint("publish")

    def memory_bytes(self, field="VmRSS"):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return 1024 * int(re.search(rf"{field}:\s+(\d+)", status)[1])

    def reload(self):
        """Sends SIGHUP, and gives the line that tells how it went."""
        outcome = "reloaded .*|reload failed.*"
        before = len(self.matches(outcome))
        self.process.send_signal(signal.SIGHUP)
        return self.wait_for_log(outcome, before + 1)[0]

    def _end(self, number):
        self.process.send_signal(number)
        try:
            return self.process.wait(PATIENCE_S)
        finally:
            self.process.kill()
            self._reader.join()
            self.process.stderr.close()

    def kill(self):
        self._end(signal.SIGKILL)

    def stop(self, number=signal.SIGTERM):
        status = self._end(number)
        assert status == 0, f"status {status}:\n{self.log}"

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        if self.process.returncode is not None:
            return
        if failure:
            self.kill()
            print(self.log)
        else:
            self.stop()
