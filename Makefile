# Each target builds the virtual environment it needs, so Python 3.11+ and make are enough.
PYTHON ?= python3
DEMO := .venv/demo
DEV := .venv/dev

.PHONY: demo test docs bench clean

demo: $(DEMO)/ready
	$(DEMO)/bin/skeeg demo

test: $(DEV)/ready
	$(DEV)/bin/ruff check .
	$(DEV)/bin/ruff format --check .
	$(DEV)/bin/mypy
	$(DEV)/bin/pytest -q -n auto --maxprocesses 8 --dist loadfile

docs: $(DEV)/ready
	$(DEV)/bin/mkdocs build --strict

bench: $(DEV)/ready
	$(DEV)/bin/uv pip install -q --python $(DEV) --group bench
	$(DEV)/bin/python benchmarks/run.py

clean:
	rm -rf .venv site

$(DEMO)/ready: pyproject.toml
	$(PYTHON) -m venv $(DEMO)
	$(DEMO)/bin/pip install -q uv
	$(DEMO)/bin/uv pip install -q --python $(DEMO) -e .
	touch $@

# pip installs torch, since it honours a configured source of CPU builds; uv does the rest faster.
$(DEV)/ready: pyproject.toml
	$(PYTHON) -m venv $(DEV)
	$(DEV)/bin/pip install -q --no-compile uv torch==2.13.0
	$(DEV)/bin/uv pip install -q --python $(DEV) -e ".[all]" --group dev
	touch $@
