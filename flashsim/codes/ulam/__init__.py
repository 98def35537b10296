"""The paper's codes in the Ulam metric, their Hamming components, and `successor`."""
