"""The Python client, with what tests of a live daemon keep needing."""
import contextlib
import itertools

import flowcast

from running import PATIENCE_S, Daemon

LINK = {"links": [{"name": "uplink", "capacity": 1e9}],
        "classes": [{"name": "web", "type": "elastic", "route": ["uplink"]}]}
_endpoint_numbers = itertools.count()


def web(load):
    """The rows that put LINK at this utilization, with flows of 1 MB."""
    return [{"class": "web", "arrival_rate": 125 * load, "mean_size_bytes": 1e6}]


def free_endpoint(folder):
    return f"ipc://{folder}/{next(_endpoint_numbers)}"


def _keys(key=None, server_key=None):
    return flowcast.Keys.load(key, server_key) if key else None


class Producer(flowcast.Reporter):
    """A source with a clock of its own, which runs as fast as it can send."""

    def __init__(self, endpoint, source="edge", *, time=1.7e9, bind=False, patience_s=PATIENCE_S, **keys):
        super().__init__(endpoint, source, bind=bind, timeout=patience_s, keys=_keys(**keys))
        self.time = time

    def play(self, rows, count, interval=1):
        for _ in range(count):
            self.report(self.time, self.time + interval, rows)
            self.time += interval

    def send_frames(self, frames):
        self.wait()
        self._socket.send_multipart(frames)


class Subscriber(flowcast.Subscriber):
    """Remembers the alerts that pass, whatever it is waiting for."""

    def __init__(self, endpoint, topics=("update", "alert"), *, patience_s=PATIENCE_S, **keys):
        super().__init__(endpoint, topics, keys=_keys(**keys))
        self.patience_s = patience_s
        self.alerts = {}  # the last message for each (name, subject)
        self.changes = []  # (name, state), without the repeats

    @property
    def firing(self):
        return {name for (name, _), alert in self.alerts.items() if alert["state"] == "firing"}

    def wait(self, wanted):
        def note(message):
            if message["type"] == "alert":
                identity = message["name"], message["subject"]
                if self.alerts.get(identity, {}).get("state") != message["state"]:
                    self.changes.append((message["name"], message["state"]))
                self.alerts[identity] = message
            return wanted(message)

        return self.wait_for(note, self.patience_s)

    def update(self, wanted=lambda _: True):
        return self.wait(lambda message: message["type"] == "update" and wanted(message))

    def update_after(self, reports):
        """The next update that rests on at least so many reports."""
        return self.update(lambda update: sum(source["reports"] for source in update["sources"]) >= reports)

    def alert(self, name, state="firing", subject=None):
        return self.wait(lambda message: message["type"] == "alert" and message["name"] == name
                         and message["state"] == state and subject in (None, message["subject"]))

    def wait_until_firing(self, names):
        """Until these, and no others, fire among the three levels of a link."""
        self.wait(lambda _: self.firing & {"link_warning", "link_heavy", "link_overload"} == names)


@contextlib.contextmanager
def live(model, **flags):
    """A daemon, a subscriber that has begun to hear it, and a producer."""
    with Daemon(model, **flags) as daemon, Subscriber(daemon.publish) as subscriber:
        subscriber.update()
        with Producer(daemon.listen) as producer:
            yield daemon, subscriber, producer
