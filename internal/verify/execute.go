package verify

import (
	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/entail"
	"mercurius/internal/logic"
)

// execute runs an instruction that is neither a phi nor a terminator.
func (t *thread) execute(instr *core.Instr, args []value) value {
	var result *datatype.Type
	if instr.Result != nil {
		result = instr.Result.Type
	}
	if instr.Op == core.OpLoad || instr.Op == core.OpStore || instr.Op == core.OpFieldAddr {
		args[0], _ = t.asOwned(args[0], instr.Args[0].Type)
	}
	switch instr.Op {
	case core.OpUnary:
		return t.unary(instr.Name, args[0], result)
	case core.OpBinary:
		return t.binary(instr.Name, args[0], args[1], instr.Args[0].Type, result)
	case core.OpConvert:
		if result.Kind == datatype.Int {
			return fit(args[0].term, result)
		}
		return args[0]
	case core.OpLen:
		return t.length(args[0], instr.Args[0].Type)
	case core.OpSlice:
		if len(args) == 1 {
			return value{term: args[0].term, options: refer(&cell{typ: foreignArray, address: t.newAddress("slice")}).options}
		}
		return value{term: args[0].term, options: args[1].options}
	case core.OpStruct:
		return value{fields: args}
	case core.OpField:
		return args[0].fields[instr.Index]
	case core.OpBox:
		return boxed(args[0], instr.Args[0].Type)
	case core.OpTest:
		return value{term: t.test(args[0], instr.Type)}
	case core.OpUnbox:
		return merge(t.test(args[0], result), t.content(args[0], result), zero(result))
	case core.OpExpect:
		return t.expect(args[0], result)
	case core.OpClosure:
		return t.function(instr.Func, args)
	case core.OpInput:
		if len(args) > 0 {
			return value{term: below(args[0].term)}
		}
		return t.unknown(result, "input")
	case core.OpBounds: // is up to checkRuntimePanic
	case core.OpCompute:
		return t.unknown(result, instr.Name)

	case core.OpAlloc:
		if instr.OnHeap && t.owns(result) {
			return refer(t.allocateOwned(result.Elem, instr.Name))
		}
		return refer(t.allocate(result.Elem, instr.Name, t.site))
	case core.OpFree:
		t.free(args[0], instr.Args[0].Type)
	case core.OpLoad:
		return t.deref(args[0], t.load)
	case core.OpStore:
		t.deref(args[0], func(c *cell) value { t.store(c, args[1]); return value{} })
	case core.OpFieldAddr:
		return t.deref(args[0], func(c *cell) value { return refer(c.field(instr.Index)) })
	case core.OpElementAddr:
		return t.elementOf(args[0], args[1].term, result.Elem)

	case core.OpCall:
		return t.call(args[0], args[1:], result)
	case core.OpInvoke:
		return t.invoke(args[0], instr.Name, args[1:], result)
	case core.OpDefer:
		t.deferCall(instr, args[0], args[1:])
	case core.OpRunDefers:
		t.runDeferred()
	case core.OpRecover:
		return t.recover()
	case core.OpForeign, core.OpPrint, core.OpPoll:
		return t.handOver(instr, args)
	case core.OpRefuse:
		t.unsupported("%s is not supported", instr.Name)
		return t.foreign(nil, loss{}, result)

	case core.OpGo:
		t.spawn(instr.Role, args[0], args[1:], nil)
	case core.OpPar:
		t.parallel(args)
	case core.OpAssert:
		t.assert(instr, args[0].term)
	case core.OpClaim, core.OpInvariant:
		t.claim(instr, args)
	case core.OpSession:
		t.session.pos, t.session.path = t.pos, t.path
	case core.OpRole:
		t.playNamed(instr.Name)
	case core.OpOpen:
		return t.open(instr.Name)
	case core.OpBind:
		t.watch(instr, args[0])
	default:
		return t.synchronise(instr, args, result)
	}
	return value{}
}

// synchronise runs an instruction on a channel, a latch, a wait group, a mutex or a Once.
func (t *thread) synchronise(instr *core.Instr, args []value, result *datatype.Type) value {
	t.epoch++
	switch instr.Op {
	case core.OpMakeChan:
		return refer(t.makeChannel(instr.Name, args[0].term))
	case core.OpTimer:
		return refer(t.newObject(timer, "a timer"))
	case core.OpSend:
		t.on(args[0], "sends on", func(o *object) value { t.send(o, args[1], instr.Args[1].Type); return value{} })
	case core.OpRecv:
		return t.on(args[0], "receives from", func(o *object) value { return t.receive(o, result).fields[0] })
	case core.OpRecvOK:
		return t.on(args[0], "receives from", func(o *object) value { return t.receive(o, result.Fields[0].Type) })
	case core.OpClose:
		t.on(args[0], "closes", func(o *object) value { t.close(o); return value{} })
	case core.OpDispose:
		t.on(args[0], "closes", func(o *object) value { t.operate(o, &action{kind: disposing}); return value{} })
	case core.OpSelect:
		return t.selectAmong(instr, args)
	case core.OpLatch:
		o := t.newObject(latch, instr.Name)
		o.size, o.declared = args[0].term, instr.Events
		return refer(o)
	case core.OpCountDown:
		t.on(args[0], "signals", func(o *object) value {
			t.operate(o, &action{kind: subtracting, amount: logic.Number(1)})
			return value{}
		})
	case core.OpAwait:
		t.on(args[0], "waits for", func(o *object) value { t.operate(o, &action{kind: waiting}); return value{} })
	case core.OpGroupAdd:
		t.onGroup(args[0], func(o *object) { t.addToGroup(o, args[1].term) })
	case core.OpGroupWait:
		t.onGroup(args[0], func(o *object) { t.operate(o, &action{kind: waiting}) })
	case core.OpGroupGo:
		t.onGroup(args[0], func(o *object) { t.spawnInGroup(o, instr, args[1]) })
	case core.OpLock:
		t.onMutex(args[0], func(o *object) { t.lock(o, instr.Name) })
	case core.OpUnlock:
		t.onMutex(args[0], func(o *object) { t.unlock(o, instr.Name) })
	case core.OpOnce:
		t.deref(args[0], func(c *cell) value { t.doOnce(c, args[1]); return value{} })
	}
	return value{}
}

func (t *thread) handOver(instr *core.Instr, args []value) value {
	if instr.Op == core.OpPrint {
		for _, arg := range args {
			t.show(arg, loss{reason: instr.Name, shownOnly: true})
		}
	} else {
		t.foreign(args, loss{reason: instr.Name}, nil)
	}
	if instr.Op == core.OpPoll {
		t.poll()
	}
	if instr.Result == nil {
		return value{}
	}
	return t.unknownFor(instr.Result, instr.Result.Type)
}

func (t *thread) parallel(arms []value) {
	var children []*thread
	defer func(before int) { t.sharedAt = before }(t.sharedAt)
	for i, arm := range arms {
		children = append(children, t.fork(nil, func(child *thread) {
			child.frame, child.site = &frame{caller: t.frame, forked: true}, t.plan.site(site{caller: t.site, field: i + 1})
			child.call(arm, nil, nil)
		}))
	}
	t.joinAll(children)
}

func (t *thread) assert(instr *core.Instr, holds *logic.Term) {
	if instr.Assumed {
		t.act(&action{kind: marking, fact: t.assume(holds)})
		return
	}
	t.require(holds, func(values *logic.Evaluator) diag.Finding {
		f := diag.Findingf(diag.Contract, t.pos, "%s may fail", instr.Name)
		var inputs []entail.Value
		for _, v := range logic.FreeVars(holds) {
			inputs = append(inputs, entail.Value{Name: v.Name, Term: v})
		}
		f.Detail = entail.Example(values, inputs[:min(len(inputs), mostValuesShown)])
		return f
	})
}

const mostValuesShown = 6
