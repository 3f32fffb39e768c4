package diag

import (
	"slices"
	"strings"
)

// Suggest returns "did you mean X?" for the known name that is most likely
// meant by a misspelt one, or "" if none is close.
func Suggest(name string, known []string) string {
	typed := []rune(strings.ToLower(name))
	best, bestDistance := "", min((len(typed)+1)/3, 3)+1
	for _, candidate := range slices.Sorted(slices.Values(known)) {
		other := []rune(strings.ToLower(candidate))
		if candidate == name || max(len(typed), len(other)) > longestSuggested {
			continue
		}
		if d := editDistance(typed, other); d < bestDistance {
			best, bestDistance = candidate, d
		}
	}
	if best == "" {
		return ""
	}
	return "did you mean " + best + "?"
}

// longestSuggested keeps the quadratic comparison away from absurd names.
const longestSuggested = 100

// editDistance counts insertions, deletions, changes and swaps of neighbours.
func editDistance(a, b []rune) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			if i == 0 || j == 0 {
				d[i][j] = i + j
				continue
			}
			change := 1
			if a[i-1] == b[j-1] {
				change = 0
			}
			d[i][j] = min(d[i-1][j]+1, d[i][j-1]+1, d[i-1][j-1]+change)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				d[i][j] = min(d[i][j], d[i-2][j-2]+1)
			}
		}
	}
	return d[len(a)][len(b)]
}
