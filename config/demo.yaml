# A small SIMULATED screen, written in the real files' formats. It needs no network.
expression: "simulated:expression"
response: "simulated:response"
results: results/demo
n_folds: 3
n_inner_folds: 5
n_genes: 200
