#lang racket
;; Call-by-value reduction with contexts and substitution, of a term read from standard input.
(require redex/reduction-semantics)
(define-language L
  (e ::= n x (e e) (+ e e) (fn x e)) (v ::= n (fn x e)) (n ::= integer)
  (E ::= hole (E e) (v E) (+ E e) (+ v E)) (x ::= variable-not-otherwise-mentioned)
  #:binding-forms (fn x e #:refers-to x))
(define step
  (reduction-relation L
    (--> (in-hole E ((fn x e) v)) (in-hole E (substitute e x v)))
    (--> (in-hole E (+ n_1 n_2)) (in-hole E ,(+ (term n_1) (term n_2))))))
(define program (read))
(define t0 (current-process-milliseconds))
(define result
  (let loop ([e program])
    (match (apply-reduction-relation step e) ['() e] [(list next) (loop next)])))
(printf "~a ~a\n" result (/ (- (current-process-milliseconds) t0) 1000.))
