package order

import "slices"

// components are a graph's strongly connected components, ranked so that a node
// never waits for one of higher rank.
type components struct {
	rank   []int32          // by node
	cycles map[int32]*cycle // by rank, for the components that have one
	order  []Node           // all nodes, by rank
}

// A cycle is a component in which nodes wait for one another, if only on
// different paths.
type cycle struct {
	members  []Node // each after those it waits for, as far as can be
	feedback []Node // the members that an earlier member waits for
}

// components runs Tarjan's algorithm, once for each state of the graph.
func (g *Graph) components() *components {
	if g.sorted != nil {
		return g.sorted
	}
	c := &components{rank: slices.Repeat([]int32{-1}, len(g.nodes)), cycles: map[int32]*cycle{}}
	number, low := make([]int32, len(g.nodes)), make([]int32, len(g.nodes))
	onPath, feedback := make([]bool, len(g.nodes)), make([]bool, len(g.nodes))
	var finished []Node
	var count, rank int32
	var visit func(v Node)
	visit = func(v Node) {
		count++
		number[v], low[v], onPath[v] = count, count, true
		mark := len(finished)
		g.waitsFor(v, func(u Node) {
			if number[u] == 0 {
				visit(u)
			}
			feedback[u] = feedback[u] || onPath[u]
			if c.rank[u] < 0 {
				low[v] = min(low[v], low[u])
			}
		})
		onPath[v] = false
		finished = append(finished, v)
		if low[v] < number[v] {
			return
		}
		members := finished[mark:]
		for _, u := range members {
			c.rank[u] = rank
		}
		if feedback[v] {
			c.cycles[rank] = &cycle{slices.Clone(members), slices.DeleteFunc(slices.Clone(members), func(u Node) bool { return !feedback[u] })}
		}
		c.order = append(c.order, members...)
		finished = finished[:mark]
		rank++
	}
	for v := range g.nodes {
		if number[v] == 0 {
			visit(Node(v))
		}
	}
	g.sorted = c
	return c
}
