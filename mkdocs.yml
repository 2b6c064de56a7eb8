site_name: snfield
site_description: Bayesian fatigue analysis
use_directory_urls: false
exclude_docs: "*.py*"
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
hooks: [docs/hooks.py]
extra_css: [manual.css]
markdown_extensions: [pymdownx.superfences, pymdownx.highlight]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            docstring_section_style: list
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
nav:
  - Start:
      - index.md
      - installation.md
      - examples/one-ratio.md
      - examples/haigh-diagram.md
      - examples/weld-class.md
      - examples/sign-off.md
      - examples/strain-life.md
      - examples/groups.md
      - examples/uncertainty.md
      - notebook.md
      - glossary.md
  - Guides:
      - input-files.md
      - analysis.md
      - results.md
      - report.md
      - design-values.md
      - service-life.md
      - test-planning.md
      - multiaxial.md
      - strain-life.md
  - Models:
      - model.md
      - haigh-line.md
      - choosing-a-model.md
      - scripting.md
      - pymc.md
  - Closed forms:
      - classical/README.md
      - classical/stussi.md
      - classical/low-cost.md
      - classical/likelihood.md
      - classical/criteria.md
      - classical/surface.md
      - classical/rsn.md
      - classical/staircase.md
      - classical/tolerance.md
      - classical/laboratory.md
  - Evidence:
      - evidence.md
      - validation.md
      - tolerances.md
      - bibliography.md
  - Reference:
      - api.md
      - docstrings.md
      - cli.md
      - file-format.md
      - architecture.md
