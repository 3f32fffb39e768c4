package golang

import (
	"cmp"
	"fmt"
	"go/types"
	"math/big"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"golang.org/x/tools/go/types/typeutil"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/syntax"
)

// A typeTable translates Go's types, and is the scope of the package's .mer files.
type typeTable struct {
	pkg       *Package
	models    models
	converted typeutil.Map
	origins   map[*datatype.Type]types.Type
	names     map[string]int
	anyChan   *datatype.Type
	found     map[string]*types.TypeName // in the package, by the name that a message has for it
}

// longestArray bounds the arrays, and so the slice literals, whose elements are followed.
const longestArray = 32

// hidden is the type of a field that only code which is not followed can use.
var hidden = &datatype.Type{Name: "hidden"}

func newTypeTable(pkg *Package, models models) *typeTable {
	t := &typeTable{pkg: pkg, models: models, found: map[string]*types.TypeName{}, origins: map[*datatype.Type]types.Type{}, names: map[string]int{"nil": 1, "close": 1, "chan": 1}}
	t.anyChan = &datatype.Type{Name: "chan", Kind: datatype.Interface, Admits: func(other *datatype.Type) bool { return other.Kind == datatype.Channel }}
	for _, shared := range []*datatype.Type{datatype.BoolType, datatype.IntType, datatype.StringType, datatype.AnyType} {
		t.remember(types.Universe.Lookup(shared.Name).Type(), shared)
		t.names[shared.Name] = 1
	}
	return t
}

// admits returns the test of whether a type implements an interface. It remembers its answers, which are costly.
func (t *typeTable) admits(iface *types.Interface) func(*datatype.Type) bool {
	var answers sync.Map
	return func(other *datatype.Type) bool {
		answer, known := answers.Load(other)
		if !known {
			answer = t.origins[other] != nil && types.Implements(t.origins[other], iface)
			answers.Store(other, answer)
		}
		return answer.(bool)
	}
}

func (t *typeTable) remember(from types.Type, to *datatype.Type) {
	t.converted.Set(from, to)
	t.origins[to] = from
}

func (t *typeTable) of(from types.Type) *datatype.Type {
	from = types.Default(types.Unalias(from))
	if known, ok := t.converted.At(from).(*datatype.Type); ok {
		return known
	}
	if model := t.models.typeFor(from); model != nil {
		return t.of(model)
	}
	to := &datatype.Type{Name: t.name(from)}
	t.remember(from, to)
	if named, ok := from.(*types.Named); ok && named.Obj().Pkg() != nil {
		to.Symbol = datatype.Symbol{Package: modelledPath(named.Obj().Pkg()), Name: named.Obj().Name()}
		to.Content, to.IsModel = t.atomicContent(named), isModel(named.Obj().Pkg())
	}
	if _, isParameter := from.(*types.TypeParam); isParameter {
		return to
	} else if isNamed(from, "sync", "WaitGroup") {
		to.Kind = datatype.WaitGroup
		return to
	} else if isNamed(from, "sync", "Mutex", "RWMutex", "Once") {
		to.Kind, to.Lock, to.Fields = datatype.Struct, true, []datatype.Field{{Name: "state", Type: datatype.IntType}}
		return to
	}
	switch u := from.Underlying().(type) {
	case *types.Basic:
		describeBasic(u, to)
	case *types.Pointer:
		to.Kind, to.Elem = datatype.Pointer, t.of(u.Elem())
	case *types.Chan:
		to.Kind, to.Elem = datatype.Channel, t.of(u.Elem())
		to.ReceiveOnly, to.SendOnly = u.Dir() == types.RecvOnly, u.Dir() == types.SendOnly
	case *types.Map:
		to.Kind, to.Key, to.Elem = datatype.Map, t.of(u.Key()), t.of(u.Elem())
	case *types.Slice:
		to.Kind, to.Elem = datatype.Slice, t.of(u.Elem())
	case *types.Array:
		to.Kind, to.Len, to.Elem = datatype.Array, u.Len(), t.of(u.Elem())
		if _, nested := u.Elem().Underlying().(*types.Array); !nested && u.Len() <= longestArray {
			to.Kind = datatype.Struct
			for i := range u.Len() {
				to.Fields = append(to.Fields, datatype.Field{Name: fmt.Sprintf("[%d]", i), Type: t.of(u.Elem())})
			}
		}
	case *types.Signature:
		to.Kind = datatype.Func
	case *types.Interface:
		if to.Kind = datatype.Interface; !u.Empty() {
			to.Admits = t.admits(u)
		}
		if standIn := t.models.standInFor(from); standIn != nil {
			to.StandIn = t.of(standIn)
		}
	case *types.Struct:
		to.Kind = datatype.Struct
		for field := range u.Fields() {
			typ := hidden
			if field.Exported() || field.Embedded() || t.pkg.followed(field.Pkg()) != nil || isModel(field.Pkg()) {
				typ = t.of(field.Type())
			}
			to.Fields = append(to.Fields, datatype.Field{Name: field.Name(), Type: typ, Embedded: field.Embedded()})
		}
	case *types.Tuple:
		to.Kind, to.Tuple = datatype.Struct, true
		for v := range u.Variables() {
			to.Fields = append(to.Fields, datatype.Field{Name: v.Name(), Type: t.of(v.Type())})
		}
	}
	return to
}

// atomicContent returns the type of what the Load method of a type of sync/atomic gives, and else nil.
func (t *typeTable) atomicContent(named *types.Named) *datatype.Type {
	if named.Obj().Pkg().Path() != atomics || t.pkg.followed(named.Obj().Pkg()) != nil {
		return nil
	}
	for method := range named.Methods() {
		if method.Name() == "Load" {
			return t.results(method.Signature().Results())
		}
	}
	return nil
}

// results returns the type of a call's value, or nil if it has none.
func (t *typeTable) results(tuple *types.Tuple) *datatype.Type {
	switch tuple.Len() {
	case 0:
		return nil
	case 1:
		return t.of(tuple.At(0).Type())
	}
	return t.of(tuple)
}

// name numbers types that are written alike, such as those local to two functions.
func (t *typeTable) name(from types.Type) string {
	name := "opaque"
	switch from.(type) {
	case *types.Basic, *types.Named, *types.Pointer, *types.Chan, *types.Slice, *types.Array, *types.Map,
		*types.Struct, *types.Interface, *types.Signature, *types.Tuple, *types.TypeParam:
		name = types.TypeString(from, func(pkg *types.Package) string {
			if pkg == t.pkg.Types {
				return ""
			}
			return pkg.Name()
		})
	}
	if t.names[name]++; t.names[name] > 1 {
		return fmt.Sprintf("%s#%d", name, t.names[name])
	}
	return name
}

// narrowInts gives the width of the integers whose upper bound is near enough to matter.
var narrowInts = map[types.BasicKind]uint{
	types.Int8: 8, types.Int16: 16, types.Int32: 32, types.Uint8: 8, types.Uint16: 16, types.Uint32: 32,
}

func describeBasic(from *types.Basic, to *datatype.Type) {
	switch info := from.Info(); {
	case info&types.IsBoolean != 0:
		to.Kind = datatype.Bool
	case info&types.IsString != 0:
		to.Kind = datatype.String
	case from.Kind() == types.Float32:
		to.Kind, to.Bits = datatype.Float, 32
	case info&types.IsFloat != 0:
		to.Kind, to.Bits = datatype.Float, 64
	case info&types.IsInteger != 0:
		to.Kind = datatype.Int
		bits, narrow := narrowInts[from.Kind()]
		to.Bits = uint8(cmp.Or(bits, 64))
		if info&types.IsUnsigned != 0 {
			to.Min = new(big.Int)
		} else if narrow {
			bits--
			to.Min = big.NewInt(-1 << bits)
		}
		if narrow {
			to.Max = big.NewInt(1<<bits - 1)
		}
	}
}

func isNamed(t types.Type, path string, names ...string) bool {
	named, ok := types.Unalias(t).(*types.Named)
	return ok && named.Obj().Pkg() != nil && named.Obj().Pkg().Path() == path && slices.Contains(names, named.Obj().Name())
}

// Lookup implements datatype.Scope.
func (t *typeTable) Lookup(written syntax.Type) (*datatype.Type, *diag.Finding) {
	if written.Name == "chan" {
		return t.anyChan, nil
	} else if written.Name == "close" {
		return datatype.CloseType, nil
	}
	found, known := t.found[written.Name], []string(nil)
	if found == nil {
		found, known = t.pkg.typeName(written.Name)
		t.found[written.Name] = found
	}
	// A .mer file that is imported from a helper's folder speaks of that helper's types.
	for _, helper := range t.pkg.helpers {
		if found == nil && helper.Dir == relative(filepath.Dir(written.Start.Filename())) {
			found, _ = helper.typeName(written.Name)
		}
	}
	if found == nil {
		f := diag.Findingf(diag.Syntax, written.Start, "package %s has no type %s", t.pkg.Types.Name(), written.Name)
		f.Detail = diag.Suggest(written.Name, known)
		return nil, &f
	}
	if named, ok := found.Type().(*types.Named); ok && named.TypeParams().Len() > 0 {
		f := diag.Findingf(diag.Unsupported, written.Start, "a generic type in a message is not supported; declare an alias for the instance that is sent")
		return nil, &f
	}
	if written.Pointer {
		return t.of(types.NewPointer(found.Type())), nil
	}
	return t.of(found.Type()), nil
}

// typeName looks in the package, then in the universe, then in the package's
// functions and imports. If it fails it returns the names that it met.
func (p *Package) typeName(name string) (found *types.TypeName, known []string) {
	search := func(scope *types.Scope, prefix string) {
		for _, declared := range scope.Names() {
			if obj, ok := scope.Lookup(declared).(*types.TypeName); ok && found == nil {
				if known = append(known, prefix+declared); prefix+declared == name {
					found = obj
				}
			}
		}
	}
	search(p.Types.Scope(), "")
	search(types.Universe, "")
	for todo := slices.Collect(p.Types.Scope().Children()); len(todo) > 0 && found == nil; todo = todo[1:] {
		search(todo[0], "")
		todo = slices.AppendSeq(todo, todo[0].Children())
	}
	for _, imported := range p.Types.Imports() {
		if strings.HasPrefix(name, imported.Name()+".") {
			search(imported.Scope(), imported.Name()+".")
		}
	}
	return found, known
}
