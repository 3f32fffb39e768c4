package judge

// A feature is a part of Go that a random program may use.
type feature string

// A form is the text of a statement with holes, each of which has one filling within it:
//
//	$c, $d  a channel         $m  a mutex     $x  a context    $k  0, 1 or 2
//
// but for these, which are filled anew each time:
//
//	$B  statements of this goroutine          $G  those of a new one
//
// Each goroutine has its own v, into which it mixes all that it learns.
type form struct {
	feature feature
	text    string
}

// declarations starts every program. Channels and mutexes are held in several ways, so that some share an alias class.
const declarations = `c0, c1 := make(chan int, $k), make(chan int)
cs := []chan int{make(chan int), make(chan int, 1)}
b := &box{c: make(chan int, 1), table: map[int]int{}}
var mu, guard sync.Mutex
var locks [2]sync.Mutex
var rw sync.RWMutex
var wg sync.WaitGroup
var once sync.Once
var count atomic.Int32
var plain, flag, guarded int
var never chan int
cond := sync.NewCond(&guard)
_, _, _, _, _, _, _, _, _, _, _, _, _, _, _ = c0, c1, cs, b, &mu, &locks, &rw, &wg, &once, &count, plain, flag, guarded, never, cond`

var featureDeclarations = map[feature]string{
	"context": `parent, cancelParent := context.WithCancel(context.Background())
child, cancelChild := context.WithCancel(parent)
_, _, _ = cancelParent, child, cancelChild`,
	"timer": "timer := time.NewTimer(soon)\n_ = timer",
}

var (
	channels = []string{"c0", "c1", "cs[0]", "cs[1]", "cs[v%2]", "b.c"}
	mutexes  = []string{"mu", "b.mu", "locks[0]", "locks[1]", "locks[v%2]", "rw"}
	contexts = []string{"parent", "child"}
)

// starts has the ways to start goroutines, which every program uses.
var starts = []form{
	{"go", "go func(v int) {\n$G\n}(v + $k)"},
	{"go", "go func(v int) {\n$G\n}($k)"},
	{"twins", "for range 2 {\ngo func(v int) {\n$G\n}(v)\n}"},
	{"twins", "for i := range 2 {\ngo func(v int) {\n$G\n}(i)\n}"},
	{"join", "{\ndone := make(chan int, 1)\ngo func(v int) {\ndefer func() { done <- v }()\n$G\n}($k)\n$B\nv = mix(v, <-done)\n}"},
}

// control has the statements that every program may use.
var control = []form{
	{"branch", "if v%2 == 0 {\n$B\n} else {\n$B\n}"},
	{"branch", "if v%3 == $k {\n$B\n}"},
	{"loop", "for range 2 {\n$B\n}"},
}

// safe has the statements that seldom go wrong.
var safe = []form{
	{"channel", "go func(c chan int, v int) { c <- v }(c1, v+$k)\nv = mix(v, <-c1)"},
	{"channel", "v = mix(v, len($c))"},
	{"channel", "{\nc := make(chan int, 2)\nc <- 1\nc <- 2\ngo func() { <-c }()\n$B\nv = mix(v, <-c)\n}"},
	{"channel", "{\nc := make(chan int, $k)\ngo func() { c <- 1 }()\ngo func() { c <- 2 }()\nv = mix(v, <-c)\n<-c\n}"},
	{"close", "{\nc := make(chan int, $k)\ngo func(v int) {\ndefer close(c)\nc <- v\n$G\n}(v)\nfor n := range c {\nv = mix(v, n)\n}\n}"},
	{"select", "select {\ncase $c <- v + 1:\nv = mix(v, 1)\ndefault:\n}"},
	{"select", "select {\ncase n, ok := <-$c:\nv = mix(v, n+bit(ok))\ndefault:\n$B\n}"},
	{"select", "select {\ncase n := <-$c:\nv = mix(v, n)\ncase $d <- v:\n$B\ndefault:\nv = mix(v, 2)\n}"},
	{"timer", "select {\ncase n := <-$c:\nv = mix(v, n)\ncase <-time.After(soon):\n$B\n}"},
	{"timer", "select {\ncase $c <- v:\ncase <-time.After(soon):\nv = mix(v, 1)\n}"},
	{"timer", "v = mix(v, bit(timer.Stop()))"},
	{"timer", "v = mix(v, bit(timer.Reset(soon)))"},
	{"timer", "select {\ncase <-timer.C:\nv = mix(v, 1)\ndefault:\n}"},
	{"timer", "{\nt := time.AfterFunc(soon, func() {\nv := $k\n$G\n_ = v\n})\n$B\nv = mix(v, bit(t.Stop()))\n}"},
	{"timer", "{\nt := time.NewTicker(soon)\n<-t.C\n$B\n<-t.C\nt.Stop()\n}"},
	{"context", "cancelParent()"},
	{"context", "cancelChild()"},
	{"context", "v = mix(v, bit($x.Err() != nil))"},
	{"context", "{\nctx, cancel := context.WithTimeout($x, soon)\n<-ctx.Done()\nv = mix(v, bit(ctx.Err() == context.Canceled))\ncancel()\n}"},
	{"context", "{\nstop := context.AfterFunc($x, func() {\nv := $k\n$G\n_ = v\n})\n$B\nv = mix(v, bit(stop()))\n}"},
	{"mutex", "{\nl := &$m\nl.Lock()\nguarded = mix(guarded, v+1)\nv = guarded\nl.Unlock()\n}"},
	{"mutex", "{\nl := &$m\nl.Lock()\nv = mix(v, guarded)\nl.Unlock()\n}"},
	{"mutex", "if l := &$m; l.TryLock() {\n$B\nl.Unlock()\n} else {\nv = mix(v, 1)\n}"},
	{"rwmutex", "rw.RLock()\nv = mix(v, guarded)\nrw.RUnlock()"},
	{"rwmutex", "rw.Lock()\nguarded++\nrw.Unlock()"},
	{"group", "{\nvar wg sync.WaitGroup\nwg.Go(func() {\nv := $k\n$G\n_ = v\n})\n$B\nwg.Wait()\n}"},
	{"group", "wg.Add(1)\ngo func(v int) {\ndefer wg.Done()\n$G\n}(v)"},
	{"group", "wg.Wait()"},
	{"once", "once.Do(func() { v = mix(v, 2) })"},
	{"once", "once.Do(func() {\nv = mix(v, 1)\n$B\n})"},
	{"cond", "guard.Lock()\nflag++\nguard.Unlock()\ncond.Broadcast()"},
	{"cond", "guard.Lock()\nflag++\ncond.Signal()\nguard.Unlock()"},
	{"cond", "cond.Signal()"},
	{"atomic", "v = mix(v, int(count.Add(1)))"},
	{"atomic", "v = mix(v, int(count.Load()))"},
	{"atomic", "count.Store(int32(v))"},
	{"atomic", "if count.CompareAndSwap($k, 1) {\n$B\n}"},
	{"map", "b.put($k, v+1)"},
	{"map", "v = mix(v, b.take($k))"},
	{"map", "v = mix(v, b.fold())"},
	{"slice", "b.push(v + $k)"},
	{"slice", "v = mix(v, b.pop())"},
	{"struct", "v = mix(v, b.swap(pair{v, $k}).sum())"},
	{"struct", "v = mix(v, summer(pair{v, $k}).sum())"},
	{racy, "plain = v + 1"},
	{racy, "v = mix(v, plain)"},
	{racy, "b.pair.x++"},
	{racy, "v = mix(v, b.pair.x)"},
	{"defer", "func() {\ndefer func() {\n$B\n}()\n$B\n}()"},
	{"recover", "func() {\ndefer func() { v = mix(v, bit(recover() != nil)) }()\n$B\n$B\n}()"},
	{"recover", "func() {\ndefer func() { recover() }()\nif v%2 == 0 {\npanic(\"planned\")\n}\n$B\n}()"},
	{"recover", "func() {\ndefer func() { recover() }()\n_ = cs[v%3]\n$B\n}()"},
	{"closure", "{\nf := func(n int) int {\n$B\nreturn n + v\n}\nv = f($k) % 7\n}"},
	{"closure", "[]func(){func() {\n$B\n}, func() {\n$B\n}}[v%2]()"},
}

// racy is the feature of memory that is used with no lock.
const racy feature = "race"

// risky has the statements that often block or panic.
var risky = []form{
	{"channel", "$c <- v + $k"},
	{"channel", "$c <- $k"},
	{"channel", "v = mix(v, <-$c)"},
	{"channel", "<-$c"},
	{"close", "close($c)"},
	{"close", "for n := range $c {\nv = mix(v, n)\n}"},
	{"select", "select {\ncase n := <-$c:\nv = mix(v, n)\ncase $d <- v:\n$B\n}"},
	{"select", "select {\ncase <-$c:\n$B\ncase n := <-$d:\nv = mix(v, n)\ncase <-never:\n}"},
	{"select", "select {\ncase $c <- 1:\ncase $d <- 2:\nv = mix(v, 1)\n}"},
	{"timer", "<-timer.C"},
	{"context", "<-$x.Done()"},
	{"context", "select {\ncase <-$x.Done():\n$B\ncase $c <- v:\n}"},
	{"mutex", "func() {\nl := &$m\nl.Lock()\ndefer l.Unlock()\n$B\n}()"},
	{"mutex", "mu.Lock()"},
	{"mutex", "mu.Unlock()"},
	{"rwmutex", "rw.RLock()\n$B\nrw.RUnlock()"},
	{"rwmutex", "rw.Lock()\n$B\nrw.Unlock()"},
	{"group", "wg.Add(1)"},
	{"group", "wg.Done()"},
	{"cond", "guard.Lock()\nfor flag <= $k {\ncond.Wait()\n}\nguard.Unlock()"},
	{"cond", "guard.Lock()\ncond.Wait()\nguard.Unlock()"},
	{"defer", "defer close($c)"},
	{"defer", "if v%3 == $k {\nruntime.Goexit()\n}"},
	{"recover", "if v%3 == $k {\npanic(\"planned\")\n}"},
}

// telltale turns a goroutine's value into a wait, so that even the sliced code has to get it right.
const telltale = "if v%2 == 0 {\n<-never\n} else if v%3 == 0 {\n<-never\n}"

// helpers has what all the random programs of a file share.
const helpers = `package main

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

var _, _ = context.Background, runtime.Goexit

const soon = 20 * time.Microsecond

func mix(v, n int) int { return (3*v + n + 1) % 7 }

func bit(is bool) int {
	if is {
		return 1
	}
	return 0
}

type summer interface{ sum() int }

type pair struct{ x, y int }

func (p pair) sum() int { return p.x + p.y }

type box struct {
	mu, own sync.Mutex
	c       chan int
	table   map[int]int
	stack   []int
	pair    pair
}

func (b *box) put(key, value int) {
	b.own.Lock()
	defer b.own.Unlock()
	b.table[key] = value
}

func (b *box) take(key int) int {
	b.own.Lock()
	defer b.own.Unlock()
	value, found := b.table[key]
	delete(b.table, key)
	return value + bit(found)
}

func (b *box) fold() (v int) {
	b.own.Lock()
	defer b.own.Unlock()
	for key, value := range b.table {
		v = mix(v, key+value)
	}
	return v
}

func (b *box) push(n int) {
	b.own.Lock()
	defer b.own.Unlock()
	b.stack = append(b.stack, n)
}

func (b *box) pop() (n int) {
	b.own.Lock()
	defer b.own.Unlock()
	if last := len(b.stack) - 1; last >= 0 {
		n, b.stack = b.stack[last], b.stack[:last]
	}
	return n
}

func (b *box) swap(p pair) (old pair) {
	b.own.Lock()
	defer b.own.Unlock()
	old, b.pair = b.pair, p
	return old
}
`
