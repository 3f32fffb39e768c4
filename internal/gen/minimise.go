package gen

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
)

// reachable returns the nodes that start leads to, itself first. It does not go past those that stop accepts.
func reachable(start *node, stop func(*node) bool) []*node {
	found, seen := []*node{start}, map[*node]bool{start: true}
	for i := 0; i < len(found); i++ {
		if stop(found[i]) {
			continue
		}
		for _, next := range found[i].next() {
			if !seen[next] {
				seen[next], found = true, append(found, next)
			}
		}
	}
	return found
}

func never(*node) bool { return false }

// minimise merges the nodes from which the same code runs, and drops the forks that then make no difference.
func minimise(start *node) *node {
	for {
		nodes := reachable(start, never)
		same := representatives(nodes)
		simpler := false
		for _, n := range nodes {
			for _, lines := range [][]line{n.lines, n.rangeBody} {
				for i := range lines {
					lines[i].hole = same[lines[i].hole]
				}
			}
			n.closed = same[n.closed]
			if next := slices.Compact(n.next()); n.plain != nil && len(next) == 1 {
				*n, simpler = node{lines: append(slices.Clip(n.plain), line{hole: next[0]})}, true
			}
		}
		if !simpler {
			return start
		}
	}
}

// representatives maps each node to the first that is equivalent to it, by refining a partition.
func representatives(nodes []*node) map[*node]*node {
	classes := partition(nodes, func(n *node) string {
		var text strings.Builder
		for _, l := range n.lines {
			fmt.Fprintln(&text, l.sets, l.text, l.comment)
		}
		return text.String()
	})
	for {
		class, first := map[*node]uint64{}, map[*node]*node{}
		for i, members := range classes {
			for _, n := range members {
				class[n], first[n] = uint64(i), members[0]
			}
		}
		finer := partition(nodes, func(n *node) string {
			key := binary.AppendUvarint(nil, class[n])
			for _, next := range n.next() {
				key = binary.AppendUvarint(key, class[next])
			}
			return string(key)
		})
		if len(finer) == len(classes) {
			return first
		}
		classes = finer
	}
}
