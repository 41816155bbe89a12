"""How ssjax shares a process with JAX, XLA and the terminal."""

import os
import signal
import subprocess
import sys

import pytest
from support import CAP, LOAD

from ssjax.engine import internals


@pytest.mark.slow
def test_the_default_device_is_honoured():
    code = """
import jax, ssjax as ss
from ssjax.engine import compiling
used, call = set(), compiling.Compiled.__call__
def spy(self, *args):
    result = call(self, *args)
    used.update(result.numbers.devices())
    return result
compiling.Compiled.__call__ = spy
for device in jax.devices()[:0:-1]:
    used.clear()
    with jax.default_device(device):
        found = ss.reliability(stress=ss.Exponential(3), strength=ss.Exponential(1))
        ss.fit("exponential", stress=[1, 2, 3], strength=[2, 5, 4]).bootstrap(5000)
    assert used == found.devices() == {device}, used
"""
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "3"}
    subprocess.run([sys.executable, "-c", code], env=environment, check=True)


@pytest.mark.optimised
def test_an_option_that_xla_has_dropped_is_left_out(monkeypatch):
    monkeypatch.setitem(internals._CPU_OPTIONS, "xla_option_that_was_dropped", 1)
    options = internals.cpu_options()
    assert "xla_option_that_was_dropped" not in options
    assert options["xla_backend_optimization_level"] == 1


def test_xla_has_nothing_to_say_of_a_normal_stress_and_a_weibull_strength():
    rows = "".join(f"{a},{b}\n" for a, b in zip(LOAD, CAP, strict=True))
    options = ["fit", "-", "--stress-family", "normal", "--strength-family", "weibull"]
    done = subprocess.run(
        [sys.executable, "-m", "ssjax", *options],
        input=f"stress,strength\n{rows}",
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("during", ["typer", "jaxlib", "ssjax.api.fitting"])
def test_ctrl_c_while_starting_is_a_quiet_exit(during):
    code = f"""
import os, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
class Interrupter:
    def find_spec(self, name, *_):
        if name == {during!r}:
            os.kill(os.getpid(), {int(signal.SIGINT)})
sys.meta_path.insert(0, Interrupter())
sys.argv[1:] = ["fit", "--example", "wind", "--family", "weibull"]
from ssjax.cli.main import main
main()
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "ssjax: error: Interrupted.\n")
