"""A floor and a planner for the fault run. They compare what was acknowledged with what is kept."""

from collections import Counter

from tests.plants.shop import PLAN, event, shop, stamp

PATH = "/v1/plants/faults"
PLANS = 2  # jobs of its own, which it releases in turn
BATCHES, EVENTS = 5, 4  # for each kill, and in each batch


class Floor:
    """`caller` repeats each call until it is answered."""

    def __init__(self, caller):
        self.caller, self.events, self.releases = caller, [], []
        self._call("PUT", PATH, json={"problem": shop()})
        body = {"problem": shop(), "plan": {"sequences": PLAN}}
        self.jobs = [self._call("POST", "/v1/plans", json=body)["id"] for _ in range(PLANS)]

    def _call(self, method, path, **options):
        return self.caller.call(method, path, **options).raise_for_status().json()

    def work(self):
        for _ in range(BATCHES):
            # A minute apart, each with the count of all reports so far.
            numbers = range(len(self.events) + 1, len(self.events) + EVENTS + 1)
            batch = [event(n / 60, "progress", order="B", completed=n / 1e4) for n in numbers]
            self._call("POST", f"{PATH}/events", json={"events": batch})
            self.events += batch
            job, at = self.jobs[len(self.releases) % PLANS], batch[-1]["at"]
            self._call("POST", f"{PATH}/release", json={"job": job}, params={"at": at})
            self.releases.append((at, job))

    def lost_and_doubled(self):
        end, cursor, entries = stamp(len(self.events) / 60), "0", []
        while cursor:
            query = {"at": end, "limit": 200, "cursor": cursor}
            page = self._call("GET", f"{PATH}/journal", params=query)
            cursor, entries = page["next"], entries + page["entries"]
        told = Counter([(it["at"], it["id"]) for it in self.events] + self.releases)
        kept = Counter(
            (it["at"], it["details"].get("id") or it["details"]["job"])
            for it in entries
            if it["source"] != "erp"
        )
        # What the plant makes of its journal must agree with it too.
        plant = self._call("GET", PATH)
        orders = self._call("GET", f"{PATH}/problem", params={"at": end})["orders"]
        wrong = (orders[1]["completed"] != self.events[-1]["completed"]) + (
            plant["released"]["job"] != self.releases[-1][1]
        )
        counted_twice = max(plant["events"] - len(self.events), 0)
        return (told - kept).total() + wrong, (kept - told).total() + counted_twice
