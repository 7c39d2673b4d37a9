"""The entry point of `kenshin` and `manage.py`."""

import gc
import os
import sys

from operations.home import IS_CHECKOUT, SOURCE_ROOT, default_home


def main() -> None:
    arguments = sys.argv[1:]
    try:
        if arguments[:1] == ["calc"]:
            # Without Django, it starts sooner and makes no data folder.
            from tariffs import calc_command

            return calc_command.main(arguments[1:])
        if arguments[:1] == ["test"] and IS_CHECKOUT:
            # Before the settings load, which would make a data folder.
            from operations.management.commands.test import Command

            Command().handle(*arguments[1:])
        if arguments[:1] == ["benchmark"] and IS_CHECKOUT:
            os.chdir(SOURCE_ROOT)
            os.execv(sys.executable, [sys.executable, "-m", "benchmarks", *arguments[1:]])
        if arguments[:1] == ["demo"] and not os.environ.get("KENSHIN_HOME"):
            os.environ["KENSHIN_HOME"] = str(default_home("demo"))
        _run_django()
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        # The reader has all it wants, as with `| head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _run_django() -> None:
    # Commands make many lasting objects, which the default of 700 would scan again and again.
    gc.set_threshold(50_000)
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")
    import django
    from django.core.exceptions import ImproperlyConfigured
    from django.core.management import execute_from_command_line

    try:
        import config.settings  # noqa: F401

        django.setup()
        gc.freeze()  # later collections skip what is loaded by now, so child processes go on sharing its memory
        execute_from_command_line()
    except BrokenPipeError:
        raise
    except (OSError, ImproperlyConfigured) as error:
        sys.exit(f"kenshin: {error}")
