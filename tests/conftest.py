pytest_plugins = ["atlas_fixtures", "figure_fixtures"]


def pytest_configure(config):
    """For the whole suite, compile before the workers start, or each of them would."""
    if not hasattr(config, "workerinput") and not config.option.file_or_dir:
        from modeatlas.solver.engine.solving import compile_kernels
        from modeatlas.solver.model.problem import Problem
        from modeatlas.solver.model.section import GEOMETRIES, CrossSection

        for geometry in GEOMETRIES.values():
            compile_kernels(Problem(CrossSection.plain(geometry), "k"))
        compile_kernels(Problem(CrossSection.plain(GEOMETRIES["fiber"]), "k", scalar=True))
