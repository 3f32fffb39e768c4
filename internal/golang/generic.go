package golang

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/types"
	"strings"

	"golang.org/x/tools/go/ssa"
)

// A generic function cannot be run as it stands. What it does with channels does not
// depend on its type arguments, so any that satisfy its constraints will do.

// concrete returns fn, or an instance of it if it is generic. It returns nil if it finds no type arguments.
func (u *Unit) concrete(fn *ssa.Function) *ssa.Function {
	if !isGeneric(fn) {
		return fn
	}
	object := fn.Object().(*types.Func)
	receiver := object.Signature().Recv()
	if receiver == nil {
		return u.instance(object, typeArguments(fn.TypeParams()))
	}
	generic := namedIn(receiver.Type()).Origin()
	named, err := types.Instantiate(nil, generic, typeArguments(generic.TypeParams()), true)
	if err != nil {
		return nil
	}
	if _, isPointer := receiver.Type().(*types.Pointer); isPointer {
		named = types.NewPointer(named)
	}
	selection := u.ssa.Prog.MethodSets.MethodSet(named).Lookup(object.Pkg(), object.Name())
	if selection == nil {
		return nil
	}
	return u.ssa.Prog.MethodValue(selection)
}

// typeArguments guesses, for each parameter, the first type that its constraint names, or else string.
func typeArguments(params *types.TypeParamList) (args []types.Type) {
	for param := range params.TypeParams() {
		args = append(args, typeArgument(param))
	}
	return args
}

func typeArgument(typ types.Type) types.Type {
	switch typ := typ.(type) {
	case *types.TypeParam:
		return typeArgument(typ.Constraint())
	case *types.Union:
		return typeArgument(typ.Term(0).Type())
	case *types.Slice:
		return types.NewSlice(typeArgument(typ.Elem()))
	case *types.Map:
		return types.NewMap(typeArgument(typ.Key()), typeArgument(typ.Elem()))
	case *types.Chan:
		return types.NewChan(typ.Dir(), typeArgument(typ.Elem()))
	}
	constraint, ok := typ.Underlying().(*types.Interface)
	switch {
	case !ok || constraint.IsMethodSet() && !constraint.Empty():
		return typ
	case types.Satisfies(types.Typ[types.String], constraint) || constraint.NumEmbeddeds() == 0:
		return types.Typ[types.String]
	}
	return typeArgument(constraint.EmbeddedType(0))
}

// instance has go/ssa instantiate a function, which it does only for code that names the
// instance. So it builds a package of one function: func use() any { return f[t0, t1] }.
func (u *Unit) instance(generic *types.Func, args []types.Type) *ssa.Function {
	pkg := types.NewPackage("instance of "+generic.FullName(), "instance")
	pkg.Scope().Insert(generic)
	var names []string
	for i, arg := range args {
		names = append(names, fmt.Sprint("argument", i))
		pkg.Scope().Insert(types.NewTypeName(0, pkg, names[i], arg))
	}
	text := fmt.Sprintf("package instance; func useInstance() any { return %s[%s] }", generic.Name(), strings.Join(names, ", "))
	file, err := parser.ParseFile(u.pkg.fset, "", text, parser.SkipObjectResolution)
	if err != nil {
		return nil
	}
	files, info := []*ast.File{file}, newInfo()
	if types.NewChecker(nil, u.pkg.fset, pkg, info).Files(files) != nil {
		return nil
	}
	built := u.ssa.Prog.CreatePackage(pkg, files, info, false)
	built.Build()
	return usedAsValues(built.Func("useInstance"))[0]
}
