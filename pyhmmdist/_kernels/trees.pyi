from pyhmmdist._runtime.arrays import Floats, Floats32, Indices

def sum_trees(
    features: Floats32, columns: Indices, thresholds: Floats32, leaves: Floats32
) -> Floats: ...
def run_network(
    features: Floats32, limits: Floats32, weights: Floats32, biases: Floats32, outputs: Floats32
) -> Floats: ...
