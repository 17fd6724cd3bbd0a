"""Laws of draws that are not one number: shuffles, subsets, counts, directions and matrices."""
