"""thalweg.aio."""

import asyncio
import signal
import threading

import numpy as np
import pytest

import thalweg
from support.functions import rosenbrock
from support.servers import Server, eventually

START = [-1.2, 1]
ENDLESS = {"step": 1e-12, "time_limit": 100}


async def awaited(x):
    await asyncio.sleep(0)
    return rosenbrock(x)


def test_coroutines_and_plain_functions_run_on_the_loop_and_change_no_bit(server, minimize):
    threads, seen = set(), []

    def project(v):
        threads.add(threading.current_thread())
        return v.clip(-2, 0.9)

    async def callback(iterate):
        seen.append(iterate.iteration)

    own = thalweg.CustomSet(project=project)
    result = asyncio.run(
        thalweg.aio.minimize(
            awaited, START, True, constraint=own, callback=callback, server=server.address
        )
    )
    assert threads == {threading.current_thread()}
    assert seen == list(range(1, result.nit + 1))
    assert result.x.tobytes() == minimize(rosenbrock, START, constraint=own).x.tobytes()


def test_many_solves_are_in_their_oracles_at_once(server):
    async def main():
        everyone = asyncio.Barrier(40)

        async def fun(x):
            await everyone.wait()
            return rosenbrock(x)

        given = {"max_calls": 3, "server": server.address}
        solves = (thalweg.aio.minimize(fun, START, True, **given) for _ in range(40))
        return await asyncio.wait_for(asyncio.gather(*solves), 60)

    assert [result.nfev for result in asyncio.run(main())] == [3] * 40


def test_iterate_to_the_end_and_not(server):
    async def main(last):
        async with thalweg.aio.iterate(awaited, START, True, server=server.address) as iterates:
            async for iterate in iterates:
                assert iterate.session_id == iterates.session_id
                if iterate.iteration == last:
                    with pytest.raises(RuntimeError, match="aclose"):
                        _ = iterates.result
                    break
        return iterates.result

    assert asyncio.run(main(None)).status == "converged"
    assert ((result := asyncio.run(main(3))).status, result.nit) == ("cancelled", 3)


@pytest.mark.parametrize("where", ["oracle", "server"])
def test_cancelling_the_task_ends_the_solve_and_leaves_its_best_point(server, where):
    async def main():
        under_way = asyncio.Event()

        async def fun(x):
            if under_way.is_set():
                await asyncio.Event().wait()
            return rosenbrock(x)

        objective = fun if where == "oracle" else thalweg.Quadratic(np.eye(2), [1, 1])
        given = {"callback": lambda _: under_way.set(), "server": server.address, **ENDLESS}
        every = 1 if where == "oracle" else 50_000

        async def solve():
            with pytest.raises(asyncio.CancelledError) as caught:
                await thalweg.aio.minimize(objective, START, True, report_every=every, **given)
            return caught.value.thalweg_result

        task = asyncio.create_task(solve())
        await under_way.wait()
        await asyncio.sleep(0.02)
        task.cancel()
        return await task

    result = asyncio.run(main())
    assert result.status == "cancelled"
    assert result.nit >= 1


def test_a_timeout_works_even_before_the_solve_has_begun(server):
    async def main():
        async with asyncio.timeout(0):
            await thalweg.aio.minimize(
                awaited, START, True, request_id="hasty", server=server.address
            )

    with pytest.raises(TimeoutError):
        asyncio.run(main())
    listed = thalweg.sessions(server=server.address)
    assert [own.status for own in listed if own.request_id == "hasty"] == ["cancelled"]


def test_errors_reach_the_caller_as_themselves(server):
    async def failing(x):
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError) as caught:
        asyncio.run(thalweg.aio.minimize(failing, START, True, server=server.address))
    assert caught.value.thalweg_result.status == "oracle_error"
    with pytest.raises(thalweg.InvalidRequest, match="tolerance"):
        asyncio.run(thalweg.aio.minimize(awaited, START, True, tol=-1, server=server.address))


def test_a_second_cancellation_does_not_wait_for_a_paused_server():
    async def main(own):
        async def solve():
            async with thalweg.aio.iterate(awaited, START, True, server=own.address) as iterates:
                own.process.send_signal(signal.SIGSTOP)
                paused.set()
                async for _ in iterates:
                    pass

        paused = asyncio.Event()
        task = asyncio.create_task(solve())
        await paused.wait()
        for _ in range(2):
            await asyncio.sleep(0.05)
            task.cancel()
        await asyncio.wait([task], timeout=20)
        return task.cancelled()

    with Server("--log-level", "warning") as own:
        try:
            assert asyncio.run(main(own))
        finally:
            own.process.send_signal(signal.SIGCONT)
        eventually(lambda: thalweg.sessions(server=own.address)[0].status == "cancelled")
