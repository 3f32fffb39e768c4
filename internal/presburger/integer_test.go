package presburger

import (
	"math/big"
	"testing"
)

func TestIntegersAgreeWithBigAroundOverflow(t *testing.T) {
	var samples []*big.Int
	for _, shift := range []uint{0, 2, 31, 32, 62, 63, 64, 127} {
		for offset := int64(-1); offset <= 1; offset++ {
			n := new(big.Int).Lsh(big.NewInt(1), shift)
			n.Add(n, big.NewInt(offset))
			samples = append(samples, n, new(big.Int).Neg(n))
		}
	}
	const all, nonZero, positive = 0, 1, 2
	for _, op := range []struct {
		name   string
		domain int
		got    func(a, b integer) integer
		want   func(z, a, b *big.Int) *big.Int
	}{
		{"add", all, integer.add, (*big.Int).Add},
		{"sub", all, integer.sub, (*big.Int).Sub},
		{"mul", all, integer.mul, (*big.Int).Mul},
		{"quo", nonZero, integer.quo, (*big.Int).Quo},
		{"rem", nonZero, integer.rem, (*big.Int).Rem},
		{"floor", positive, integer.floor, (*big.Int).Div},
		{"mod", positive, integer.mod, (*big.Int).Mod},
		{"gcd", all, integer.gcd, func(z, a, b *big.Int) *big.Int { return z.GCD(nil, nil, a, b) }},
		{"cmp", all,
			func(a, b integer) integer { return fromInt(a.cmp(b)) },
			func(z, a, b *big.Int) *big.Int { return z.SetInt64(int64(a.Cmp(b))) }},
	} {
		for _, a := range samples {
			for _, b := range samples {
				if op.domain == nonZero && b.Sign() == 0 || op.domain == positive && b.Sign() <= 0 {
					continue
				}
				got, want := op.got(fromBig(a), fromBig(b)), fromBig(op.want(new(big.Int), a, b))
				if got.small != want.small || got.big().Cmp(want.big()) != 0 {
					t.Errorf("%s(%v, %v) = %v, want %v", op.name, a, b, got.big(), want.big())
				}
			}
		}
	}
}
