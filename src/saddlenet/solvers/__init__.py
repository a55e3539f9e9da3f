"""The solvers of the saddle-point equations, one to a file. `saddlenet.mean` calls `descent`."""
