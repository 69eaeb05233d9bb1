"""Solves a study's tasks in processes on this machine."""

import os
import queue
from concurrent.futures import Future, ThreadPoolExecutor

from bnp.batch.worker import Answer, Stop, Task, Worker


class LocalPool:
    """By default it has as many jobs as give each of their threads a core."""

    def __init__(self, jobs: int | None, threads: int) -> None:
        self._jobs = jobs or max(1, _cores() // threads)
        self._stop = Stop.NO
        self._threads = ThreadPoolExecutor(self._jobs)
        self._idle: queue.LifoQueue[Worker] = queue.LifoQueue()
        for _ in range(self._jobs):
            self._idle.put(Worker())

    def slots(self) -> int:
        return self._jobs

    def submit(self, task: Task) -> Future[Answer]:
        return self._threads.submit(self._solve, task)

    def stop(self, stop: Stop) -> None:
        self._stop = stop

    def close(self) -> None:
        self._stop = Stop.NOW
        self._threads.shutdown()
        while not self._idle.empty():
            self._idle.get().close()

    def _solve(self, task: Task) -> Answer:
        worker = self._idle.get()
        try:
            return worker.solve(task, lambda: self._stop)
        finally:
            self._idle.put(worker)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
