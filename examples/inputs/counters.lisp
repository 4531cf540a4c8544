; Each counter is a scope that holds a function that holds the scope.
(define (make-counter)
  (define count 0)
  (define (next) (set! count (+ count 1)) count)
  next)
(define tick (make-counter))
(list (tick) (tick) ((make-counter)))

(define (map f items) (if (null? items) '() (cons (f (car items)) (map f (cdr items)))))
(let ((scale 3)) (map (lambda (n) (* n scale)) '(1 2 3)))

(define (churn n total) (if (= n 0) total (churn (- n 1) (+ total ((make-counter))))))
(churn 200 0)
(cons (and 1 #f) (or #f 'last))
