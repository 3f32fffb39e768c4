package presburger

// An agenda is a heap of the propositions to decide. Those that took part in
// recent conflicts come first, and among equals the oldest.
type agenda struct {
	heap    []proposition
	entries []agendaEntry // by proposition
	reward  float64       // what a conflict adds to an activity; it grows, so older ones fade
}

type agendaEntry struct {
	activity float64
	place    int // in the heap, or absent
}

const (
	absent        = -1
	rewardGrowth  = 1.05
	largestReward = 1e100
)

// extend makes room for the next proposition, and queues it.
func (a *agenda) extend() {
	a.entries = append(a.entries, agendaEntry{place: absent})
	a.push(proposition(len(a.entries) - 1))
}

func (a *agenda) before(p, q proposition) bool {
	x, y := a.entries[p].activity, a.entries[q].activity
	return x > y || x == y && p < q
}

func (a *agenda) put(p proposition, place int) { a.heap[place], a.entries[p].place = p, place }

func (a *agenda) push(p proposition) {
	if a.entries[p].place == absent {
		a.heap = append(a.heap, p)
		a.raise(p, len(a.heap)-1)
	}
}

func (a *agenda) raise(p proposition, place int) {
	for ; place > 0 && a.before(p, a.heap[(place-1)/2]); place = (place - 1) / 2 {
		a.put(a.heap[(place-1)/2], place)
	}
	a.put(p, place)
}

func (a *agenda) pop() (proposition, bool) {
	size := len(a.heap) - 1
	if size < 0 {
		return 0, false
	}
	first, last := a.heap[0], a.heap[size]
	place := 0
	for child := 1; child < size; child = 2*place + 1 {
		if child+1 < size && a.before(a.heap[child+1], a.heap[child]) {
			child++
		}
		if !a.before(a.heap[child], last) {
			break
		}
		a.put(a.heap[child], place)
		place = child
	}
	a.put(last, place)
	a.heap, a.entries[first].place = a.heap[:size], absent
	return first, true
}

// bump notes that p takes part in the present conflict.
func (a *agenda) bump(p proposition) {
	a.entries[p].activity += a.reward
	if place := a.entries[p].place; place != absent {
		a.raise(p, place)
	}
}

// decay ends a conflict.
func (a *agenda) decay() {
	if a.reward *= rewardGrowth; a.reward > largestReward {
		a.reward /= largestReward
		for p := range a.entries {
			a.entries[p].activity /= largestReward
		}
	}
}
