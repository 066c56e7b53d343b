"""Any text as LaTeX that shows it, in ASCII, and with the default fonts alone."""

from __future__ import annotations

import unicodedata

_GREEK = (
    "α alpha β beta γ gamma δ delta ε varepsilon ϵ epsilon ζ zeta η eta θ theta ι iota κ kappa "
    "λ lambda μ mu ν nu ξ xi π pi ρ rho σ sigma ς varsigma τ tau υ upsilon φ varphi ϕ phi χ chi "
    "ψ psi ω omega Γ Gamma Δ Delta Θ Theta Λ Lambda Ξ Xi Π Pi Σ Sigma Υ Upsilon Φ Phi Ψ Psi "
    "Ω Omega ℓ ell "
)
_SIGNS = (
    "→ rightarrow ← leftarrow ↔ leftrightarrow ⇒ Rightarrow ⇐ Leftarrow ⇔ Leftrightarrow "
    "⟶ longrightarrow ⟹ Longrightarrow ↦ mapsto ⟼ longmapsto ↑ uparrow ↓ downarrow ⇑ Uparrow "
    "⇓ Downarrow ↝ rightsquigarrow ⇝ rightsquigarrow ↪ hookrightarrow ↠ twoheadrightarrow "
    "⇀ rightharpoonup ⊸ multimap ⊢ vdash ⊣ dashv ⊨ vDash ⊩ Vdash ⊤ top ⊥ bot ∀ forall ∃ exists "
    "¬ neg ∧ wedge ∨ vee ∈ in ∉ notin ∋ ni ⊂ subset ⊆ subseteq ⊃ supset ⊇ supseteq ∪ cup ∩ cap "
    "∅ emptyset ⊑ sqsubseteq ⊒ sqsupseteq ⊔ sqcup ⊓ sqcap ≤ leq ≥ geq ≠ neq ≡ equiv ≈ approx "
    "≃ simeq ≅ cong ∼ sim ≺ prec ≻ succ ⪯ preceq ≜ triangleq × times ÷ div ± pm · cdot ∘ circ "
    "• bullet ⊕ oplus ⊗ otimes ⊎ uplus ⋆ star ★ bigstar ∗ ast ∞ infty ∥ parallel ‖ Vert ∣ mid "
    "⟨ langle ⟩ rangle ⌊ lfloor ⌋ rfloor ⌈ lceil ⌉ rceil ▷ triangleright ◁ triangleleft "
    "□ square ◇ lozenge … ldots ⋯ cdots √ surd ∂ partial ∇ nabla † dagger ✓ checkmark "
    "⌜ ulcorner ⌝ urcorner "
)
_WORDS = (_GREEK + _SIGNS).split()
MATH = {sign: f"\\{name}" for sign, name in zip(_WORDS[::2], _WORDS[1::2], strict=True)}
MATH |= {"↵": r"\hookleftarrow", "⟵": r"\longleftarrow", "∶": ":", "⊲": r"\lhd", "⊳": r"\rhd"}
MATH |= {"⟦": r"[\![", "⟧": r"]\!]", "′": "{}'", "−": "-", "ο": "o"}
MATH |= {sign: rf"\mathbb{{{name}}}" for sign, name in zip("ℕℤℚℝ𝔹", "NZQRB", strict=True)}
MATH |= {
    sign: f"{{}}{script}{unicodedata.normalize('NFKD', sign)}"
    for script, signs in (("_", "₀₁₂₃₄₅₆₇₈₉₊ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ"), ("^", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺ⁱⁿ"))
    for sign in signs
}

_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0308\u030c\u0327", "`'^~=u\"vc", strict=True)
)
_LETTERS = dict(zip("ßæÆœŒøØ", ["ss", "ae", "AE", "oe", "OE", "o", "O"], strict=True))
# Only the typewriter font has all of ASCII. Its straight quotes are in other places.
_TYPED = {sign: ord(sign) for sign in '\\{}$&#^_%~<>|"'} | {"'": 13, "`": 18}


def escape(text: str) -> str:
    """For text mode. A character that the fonts lack is shown by its code point."""
    return "".join(map(_character, unicodedata.normalize("NFC", text)))


def _character(character: str) -> str:
    if character in _TYPED:
        return rf"{{\normalfont\ttfamily\char{_TYPED[character]}}}"
    if character in "-[]*":  # neither a ligature, nor an option of the command before
        return f"{{{character}}}" if character != "-" else "-{}"
    if character in " \t\n":
        return "\\ "
    if character.isascii() and character.isprintable():
        return character
    if character in MATH:
        return rf"\ensuremath{{{MATH[character]}}}"
    if character in _LETTERS:
        return f"{{\\{_LETTERS[character]}}}"
    parts = unicodedata.normalize("NFD", character)
    if parts[0].isascii() and parts[0].isalpha() and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    return rf"\ensuremath{{\langle}}U+{ord(character):04X}\ensuremath{{\rangle}}"
